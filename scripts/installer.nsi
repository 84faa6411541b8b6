; Installs dist\TreeSpecies for one user, without an administrator.
;     makensis -DVERSION=0.1.0 scripts/installer.nsi

!include "MUI2.nsh"

!define PROGRAM "$INSTDIR\TreeSpecies-Desktop.exe"
!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\TreeSpecies"
!define FILE_TYPE "Software\Classes\TreeSpecies.Project"

Unicode true
Name "TreeSpecies"
BrandingText "TreeSpecies ${VERSION}"
OutFile "..\dist\TreeSpecies-${VERSION}-Setup.exe"
InstallDir "$LOCALAPPDATA\Programs\TreeSpecies"
RequestExecutionLevel user
ManifestDPIAware true

!define MUI_ICON "..\build\prepared\treespecies.ico"
!define MUI_UNICON "..\build\prepared\treespecies.ico"
!define MUI_WELCOMEFINISHPAGE_BITMAP "${NSISDIR}\Contrib\Graphics\Wizard\nsis3-grey.bmp"
; The usual texts ask to close all programs, and leave open what happens to projects.
!define MUI_WELCOMEPAGE_TEXT "TreeSpecies ${VERSION} will be installed for you alone, and added \
    to your Start menu. No administrator is needed.$\r$\n$\r$\nAn earlier version is replaced. \
    Your projects stay as they are."
!define MUI_UNCONFIRMPAGE_TEXT_TOP "TreeSpecies will be removed. Your projects stay as they are."
!define MUI_FINISHPAGE_RUN "${PROGRAM}"
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE "English"

; Only what was installed is removed: the folder may also hold a user's projects.
!macro RemoveProgram
    ClearErrors
    Delete "${PROGRAM}"
    Delete "$INSTDIR\treespecies.exe"
    ${If} ${Errors}
        MessageBox MB_ICONSTOP "TreeSpecies is running. Close it, and try again." /SD IDOK
        Abort
    ${EndIf}
    Delete "$INSTDIR\LICENCES.txt"
    RMDir /r "$INSTDIR\_internal"
!macroend

Section
    !insertmacro RemoveProgram
    SetOutPath "$INSTDIR"
    File /r "..\dist\TreeSpecies\*"
    WriteUninstaller "$INSTDIR\Uninstall.exe"
    CreateShortcut "$SMPROGRAMS\TreeSpecies.lnk" "${PROGRAM}"
    CreateShortcut "$SMPROGRAMS\TreeSpecies (safe start).lnk" "${PROGRAM}" "--safe-start"

    WriteRegStr HKCU "Software\Classes\.treespecies" "" "TreeSpecies.Project"
    WriteRegStr HKCU "${FILE_TYPE}" "" "TreeSpecies project"
    WriteRegStr HKCU "${FILE_TYPE}\DefaultIcon" "" "${PROGRAM},0"
    WriteRegStr HKCU "${FILE_TYPE}\shell\open\command" "" '"${PROGRAM}" "%1"'
    System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"

    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayName" "TreeSpecies"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayVersion" "${VERSION}"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayIcon" "${PROGRAM}"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "UninstallString" '"$INSTDIR\Uninstall.exe"'
    WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoModify" 1
    WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoRepair" 1
SectionEnd

Section "Uninstall"
    !insertmacro RemoveProgram
    Delete "$INSTDIR\Uninstall.exe"
    RMDir "$INSTDIR"
    RMDir /r "$LOCALAPPDATA\TreeSpecies\cache"
    RMDir "$LOCALAPPDATA\TreeSpecies"
    Delete "$SMPROGRAMS\TreeSpecies.lnk"
    Delete "$SMPROGRAMS\TreeSpecies (safe start).lnk"
    DeleteRegKey HKCU "Software\Classes\.treespecies"
    DeleteRegKey HKCU "${FILE_TYPE}"
    DeleteRegKey HKCU "${UNINSTALL_KEY}"
    System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"
SectionEnd

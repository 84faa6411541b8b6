@echo off
rem Called by the other scripts with the name of an extra: installs what is missing.
set "root=%~dp0.."
set "venv=%root%\.venv"
if not defined PYTHON set "PYTHON=python"
"%PYTHON%" -c "import sys; sys.exit(sys.version_info < (3, 11))"
if errorlevel 1 (
    echo TreeSpecies needs Python 3.11 or newer. Name one in the variable PYTHON. 1>&2
    exit /b 2
)
if not exist "%venv%\Scripts\python.exe" "%PYTHON%" -m venv "%venv%"
if errorlevel 1 exit /b 1
set "PATH=%venv%\Scripts;%PATH%"
set "stamp=%venv%\installed-%~1"
python -c "import filecmp, os, sys; a, b = sys.argv[1:]; sys.exit(not (os.path.exists(b) and filecmp.cmp(a, b, False)))" "%root%\pyproject.toml" "%stamp%"
if not errorlevel 1 exit /b 0
echo Installing the Python packages listed in pyproject.toml into %venv% 1>&2
set "wanted=%root%"
if not "%~1"=="base" set "wanted=%root%[%~1]"
python -m pip install --quiet --disable-pip-version-check --editable "%wanted%"
if errorlevel 1 exit /b 1
copy /y "%root%\pyproject.toml" "%stamp%" >nul

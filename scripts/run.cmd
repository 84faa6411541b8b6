@echo off
rem Runs `treespecies` from this checkout, first installing what it needs.
setlocal
call "%~dp0setup.cmd" base
if errorlevel 1 exit /b %errorlevel%
python -m treespecies_app %*
exit /b %errorlevel%

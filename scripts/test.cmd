@echo off
rem Runs every check and test, first installing what they need. Arguments go to pytest alone.
setlocal
call "%~dp0setup.cmd" test
if errorlevel 1 exit /b %errorlevel%
cd /d "%root%"
if not "%~1"=="" goto tests
ruff check . && ruff format --check . && lint-imports --no-cache --no-logo && mypy
if errorlevel 1 exit /b 1
:tests
python -m pytest %*
exit /b %errorlevel%

@echo off
rem Double-click to start Peta Lokal. This finds a Python; start.py does the rest.
setlocal
title Peta Lokal
rem Unlike cd, pushd also works on a network share.
pushd "%~dp0"
if not exist start.py goto zipped

set "FIT="
set "UNFIT="
for %%V in (3.13 3.14 3.12 3.11 3.15 3) do call :try py -%%V
call :try python
call :try python3
rem The installer leaves Python off the PATH unless asked.
for %%V in (313 314 312 311 315) do call :try "%LocalAppData%\Programs\Python\Python%%V\python.exe"
for %%V in (313 314 312 311 315) do call :try "%ProgramFiles%\Python%%V\python.exe"
for %%D in (anaconda3 miniconda3) do call :try "%UserProfile%\%%D\python.exe"

rem A Python that will not do can still say why.
if not defined FIT set FIT=%UNFIT%
if not defined FIT goto missing
%FIT% -E -s start.py %*
rem A crash gives a negative status, which "if errorlevel 1" would miss.
if not "%errorlevel%"=="0" goto failed
exit /b 0

:try
if defined FIT exit /b
rem Two statuses that neither a missing command nor the Microsoft Store's stand-in for python.exe gives.
%* -E -s start.py probe <nul >nul 2>nul
if "%errorlevel%"=="40" set FIT=%*
if "%errorlevel%"=="41" if not defined UNFIT set UNFIT=%*
exit /b

:zipped
echo Berkas ini masih di dalam ZIP, atau terpisah dari foldernya.
echo Klik kanan berkas ZIP, pilih Extract All, lalu buka Peta Lokal dari folder hasilnya.
echo.
echo This file is still inside the ZIP, or away from its folder.
echo Right-click the ZIP file, choose Extract All, and start Peta Lokal from the new folder.
goto failed

:missing
echo Python belum terpasang. Unduh dan jalankan pemasang di bawah ini, pilih Install Now,
echo lalu buka Peta Lokal lagi.
echo.
echo Python is not installed. Download and run the installer below, choose Install Now,
echo and start Peta Lokal again.
echo.
echo   https://www.python.org/ftp/python/3.13.9/python-3.13.9-amd64.exe

:failed
echo.
pause
exit /b 1

@echo off
rem Double-click to start Peta Lokal. The portable app has its own Python.
rem Beside the source, this finds a Python, and start.py does the rest.
setlocal
title Peta Lokal
rem Unlike cd, pushd also works on a network share.
pushd "%~dp0"
if exist python\launch.py goto portable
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
goto ended

:portable
python\python.exe -I python\launch.py %*

:ended
set "STATUS=%errorlevel%"
if "%STATUS%"=="0" exit /b 0
rem With these, Python has said why. A crash gives a negative status, and says nothing.
for %%S in (1 2 130) do if "%STATUS%"=="%%S" goto failed
echo.
echo Peta Lokal berhenti mendadak, dengan kode %STATUS%. Buka lagi. Jika terulang, mungkin ada
echo berkas yang hilang atau diblokir antivirus: pasang ulang, atau hubungi staf TI Anda.
echo.
echo Peta Lokal stopped unexpectedly, with code %STATUS%. Start it again. If it happens again, a file
echo may be missing or blocked by an antivirus: install it again, or ask your IT staff.
echo.
echo Log: "%LocalAppData%\peta-lokal\Logs"
goto failed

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
echo Python belum terpasang. Gunakan berkas setup Peta Lokal, yang tidak memerlukan Python.
echo Atau unduh dan jalankan pemasang di bawah ini, pilih Install Now, lalu buka Peta Lokal lagi.
echo.
echo Python is not installed. Use Peta Lokal's setup file, which needs no Python.
echo Or download and run the installer below, choose Install Now, and start Peta Lokal again.
echo.
echo   https://www.python.org/ftp/python/3.13.9/python-3.13.9-amd64.exe

:failed
echo.
pause
exit /b 1

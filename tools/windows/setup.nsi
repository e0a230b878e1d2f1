; The setup for one user. build.py defines VERSION, FOLDER, OUT, KILOBYTES, LONGEST_FOLDER and COMPRESSOR.
Target amd64-unicode
SetCompressor /SOLID ${COMPRESSOR}
!if ${COMPRESSOR} == lzma
    SetCompressorDictSize 32
!endif
RequestExecutionLevel user
ManifestDPIAware true
; A file that is skipped would leave an app that cannot start.
AllowSkipFiles off

!include LogicLib.nsh
!include MUI2.nsh
!include WinVer.nsh

!define NAME "Peta Lokal"
!define KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\PetaLokal"
!define USER_FOLDER "$LOCALAPPDATA\peta-lokal"
!define PYTHON "$INSTDIR\python\python.exe"
!define ARGUMENTS '-I "$INSTDIR\python\launch.py" --pause'
!define ICON "$INSTDIR\python\peta-lokal.ico"
; This file shows that a folder is ours. It is made first, empty, and deleted last.
!define MARK "$INSTDIR\Uninstall Peta Lokal.exe"

Name "${NAME}"
OutFile "${OUT}"
InstallDir "$LOCALAPPDATA\Programs\${NAME}"
InstallDirRegKey HKCU "${KEY}" InstallLocation
BrandingText "${NAME} ${VERSION}"
VIProductVersion "${VERSION}.0"
VIAddVersionKey /LANG=0 ProductName "${NAME}"
VIAddVersionKey /LANG=0 FileDescription "${NAME}"
VIAddVersionKey /LANG=0 FileVersion "${VERSION}"
VIAddVersionKey /LANG=0 LegalCopyright "MIT licence"

!define MUI_ICON "${FOLDER}/python/peta-lokal.ico"
!define MUI_UNICON "${MUI_ICON}"
!define MUI_PAGE_CUSTOMFUNCTION_SHOW FixFolderIfUpgrading
!define MUI_PAGE_CUSTOMFUNCTION_LEAVE CheckFolder
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!define MUI_FINISHPAGE_TEXT "$(Finished)"
!define MUI_FINISHPAGE_RUN
!define MUI_FINISHPAGE_RUN_FUNCTION Launch
!define MUI_FINISHPAGE_SHOWREADME
!define MUI_FINISHPAGE_SHOWREADME_TEXT "$(OnDesktop)"
!define MUI_FINISHPAGE_SHOWREADME_FUNCTION AddToDesktop
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES

; Windows' own language chooses. The first is for any other.
!insertmacro MUI_LANGUAGE Indonesian
!insertmacro MUI_LANGUAGE English

!macro Text KEY_NAME ENGLISH INDONESIAN
    LangString ${KEY_NAME} ${LANG_ENGLISH} "${ENGLISH}"
    LangString ${KEY_NAME} ${LANG_INDONESIAN} "${INDONESIAN}"
!macroend
!insertmacro Text Finished \
    "Peta Lokal is in the Start menu. It opens in your browser, and needs no internet." \
    "Peta Lokal sudah ada di menu Start. Aplikasi terbuka di peramban Anda, tanpa perlu internet."
!insertmacro Text Upgrading \
    "Peta Lokal is already installed. Version ${VERSION} will replace it, and your work stays." \
    "Peta Lokal sudah terpasang dan akan diganti dengan versi ${VERSION}. Pekerjaan Anda tetap ada."
!insertmacro Text OnDesktop "Put an icon on the desktop" "Buat ikon di desktop"
!insertmacro Text OldWindows "Peta Lokal needs Windows 10 or later." "Peta Lokal memerlukan Windows 10 atau lebih baru."
!insertmacro Text Running \
    "Peta Lokal is running. Close its black window, then choose Retry." \
    "Peta Lokal sedang berjalan. Tutup jendela hitamnya, lalu coba lagi."
!insertmacro Text TooDeep \
    "This folder's path is too long for Windows. Choose one of at most ${LONGEST_FOLDER} characters." \
    "Alamat folder ini terlalu panjang untuk Windows. Pilih yang paling banyak ${LONGEST_FOLDER} karakter."
!insertmacro Text NotOurs \
    "This folder already holds a folder named python, docs or licences. Choose an empty one." \
    "Folder ini sudah berisi folder bernama python, docs, atau licences. Pilih folder yang kosong."
!insertmacro Text ReadOnly \
    "You may not write in this folder. Choose one of your own." \
    "Anda tidak diizinkan menulis di folder ini. Pilih folder milik Anda sendiri."
!insertmacro Text DeleteWork \
    "Also delete the work that Peta Lokal has kept on this computer? Projects that you saved yourself stay." \
    "Hapus juga pekerjaan yang disimpan otomatis di komputer ini? Proyek yang Anda simpan sendiri tetap ada."

!macro Refuse TEXT
    MessageBox MB_OK|MB_ICONEXCLAMATION "${TEXT}" /SD IDOK
    Abort
!macroend

; Windows lets no one write to a program that is running.
!macro WaitUntilClosed
    ${DoWhile} ${FileExists} "${PYTHON}"
        ClearErrors
        FileOpen $0 "${PYTHON}" a
        ${IfNot} ${Errors}
            FileClose $0
            ${Break}
        ${EndIf}
        ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "$(Running)" /SD IDCANCEL IDCANCEL`
            Abort
        ${EndIf}
    ${Loop}
!macroend

; Only what the setup wrote: the user may keep files of her own beside it.
!macro RemoveApp
    RMDir /r "$INSTDIR\python"
    RMDir /r "$INSTDIR\docs"
    RMDir /r "$INSTDIR\licences"
    Delete "$INSTDIR\Peta Lokal.bat"
!macroend

Function .onInit
    ${IfNot} ${AtLeastWin10}
        !insertmacro Refuse "$(OldWindows)"
    ${EndIf}
FunctionEnd

; An upgrade in another folder would leave the earlier version behind.
Function FixFolderIfUpgrading
    ${If} ${FileExists} "${MARK}"
        EnableWindow $mui.DirectoryPage.Directory 0
        EnableWindow $mui.DirectoryPage.BrowseButton 0
        SendMessage $mui.DirectoryPage.Text ${WM_SETTEXT} 0 "STR:$(Upgrading)"
    ${EndIf}
FunctionEnd

Function CheckFolder
    StrLen $0 $INSTDIR
    ${If} $0 > ${LONGEST_FOLDER}
        !insertmacro Refuse "$(TooDeep)"
    ${EndIf}
    ${IfNot} ${FileExists} "${MARK}"
        ${If} ${FileExists} "$INSTDIR\python"
        ${OrIf} ${FileExists} "$INSTDIR\docs"
        ${OrIf} ${FileExists} "$INSTDIR\licences"
            !insertmacro Refuse "$(NotOurs)"
        ${EndIf}
    ${EndIf}
    CreateDirectory $INSTDIR
    ClearErrors
    GetTempFileName $0 $INSTDIR
    ${If} ${Errors}
        !insertmacro Refuse "$(ReadOnly)"
    ${EndIf}
    Delete $0
    !insertmacro WaitUntilClosed
FunctionEnd

Function Launch
    ExecShell open "$SMPROGRAMS\${NAME}.lnk"
FunctionEnd

Function AddToDesktop
    CreateShortcut "$DESKTOP\${NAME}.lnk" "${PYTHON}" '${ARGUMENTS}' "${ICON}"
FunctionEnd

Section
    ; A silent setup shows no page, and so has not checked yet.
    Call CheckFolder
    SetOutPath $INSTDIR
    FileOpen $0 "${MARK}" a
    FileClose $0
    ; An earlier version's libraries must not mix with these. The user's work lies elsewhere.
    !insertmacro RemoveApp
    File /r "${FOLDER}/*"
    ; The uninstaller lies last in the archive, so to write it sooner would unpack all with no sign of progress.
    WriteUninstaller "${MARK}"
    WriteRegStr HKCU "${KEY}" DisplayName "${NAME}"
    WriteRegStr HKCU "${KEY}" DisplayVersion "${VERSION}"
    WriteRegStr HKCU "${KEY}" DisplayIcon "${ICON}"
    WriteRegStr HKCU "${KEY}" InstallLocation $INSTDIR
    WriteRegStr HKCU "${KEY}" UninstallString '"${MARK}"'
    WriteRegStr HKCU "${KEY}" QuietUninstallString '"${MARK}" /S'
    WriteRegDWORD HKCU "${KEY}" EstimatedSize ${KILOBYTES}
    WriteRegDWORD HKCU "${KEY}" NoModify 1
    WriteRegDWORD HKCU "${KEY}" NoRepair 1
    CreateShortcut "$SMPROGRAMS\${NAME}.lnk" "${PYTHON}" '${ARGUMENTS}' "${ICON}"
SectionEnd

Section Uninstall
    ${IfNot} ${FileExists} "${MARK}"
        Abort
    ${EndIf}
    !insertmacro WaitUntilClosed
    !insertmacro RemoveApp
    Delete "$SMPROGRAMS\${NAME}.lnk"
    Delete "$DESKTOP\${NAME}.lnk"
    DeleteRegKey HKCU "${KEY}"
    Delete "${MARK}"
    RMDir $INSTDIR
    RMDir /r "${USER_FOLDER}\Logs"
    RMDir /r "${USER_FOLDER}\Cache"
    ${If} ${FileExists} "${USER_FOLDER}\work"
    ${AndIf} ${Cmd} `MessageBox MB_YESNO|MB_ICONQUESTION|MB_DEFBUTTON2 "$(DeleteWork)" /SD IDNO IDYES`
        RMDir /r "${USER_FOLDER}\work"
    ${EndIf}
    RMDir "${USER_FOLDER}"
SectionEnd

"""Words that show a text to be a person's name, or an institution's. The lists are model-written."""

from __future__ import annotations

import re

from gwcore.files.measures import plain_words

# Titles and common parts of names, from all over the country. Words that are common in the names of
# villages too, such as "sari" and "jaya", are left out.
_NAME_WORDS = frozenset(
    """
    an ny tn nn by sdr sdri bpk bapak ibu hj dr drs bin binti mr mrs ms
    abdul abdullah achmad adam adi aditya agus agustina ahmad aisyah akbar ali alya amelia aminah andi andre
    ani anisa annisa arif asep aulia ayu azzahra bagus bambang bayu budi cut dani dedi desi dewi dian dimas
    dina dwi eka eko endang erna fajar farhan fatimah fauzi febri fitri fitriani gede gunawan gusti hadi
    handayani hasan hendra hendro heri hidayat ida iis ika ilham imam indra intan irfan irma ismail iwan joko
    kadek kartika ketut komang kurnia kurniawan kusuma laila lalu lestari lia lina luh made maria maulana
    maya moch mochamad moh mohamad mohammad muh muhamad muhammad mulyani nabila nengah neneng ni ningsih
    nugroho nur nurhayati nurul nyoman permata prasetyo pratama pratiwi purnomo puspita putra putri putu
    rafi rahayu rahma rahman rahmat rahmawati ramadhan ramadhani rani ratna reza rian rina rini rizki rizky
    rudi salsabila santoso saputra saputri setiawan siti slamet sri sugeng suharto sulastri sumiati supriyadi
    susanti susanto susilo sutrisno taufik teuku tri ujang umar utami wahyu wahyudi wahyuni wati wawan wayan
    wibowo widya wijaya wulan wulandari yanti yanto yuli yulia yuliana yuni yusuf zahra zainal
    ginting harahap hutapea lubis manurung nasution panjaitan purba saragih sembiring sihombing simanjuntak
    sinaga siregar sitompul situmorang tarigan
    antonius elisabeth fransiskus kogoya markus martha paulus petrus theresia wenda yohana yohanes yosef
    anna brown daniel david elizabeth emily james jane jennifer john johnson jones joseph linda mary michael
    peter richard robert sarah smith susan thomas william williams
    """.split()  # noqa: SIM905
)
_INSTITUTION = re.compile(
    r"\b(?:rs\w{0,3}|rumah sakit|puskesmas|pkm|pustu|posyandu|polindes|klinik|apotek|uptd?|sdn?|smpn?|sman?"
    r"|smkn?|mts|tk|paud|sekolah|madrasah|universitas|pesantren|masjid|gereja|pasar|toko|warung|hotel|kantor"
    r"|dinas|bank|pt|cv|stasiun|bandara|pantai|taman|hospital|clinic|school|station|office)\b"
)


def is_institution(text: str) -> bool:
    """Whether a name or a heading is that of a clinic, a school, a firm or the like."""
    return bool(_INSTITUTION.search(plain_words(text)))


def is_like_a_name(text: str) -> bool:
    """Whether a text is a few words, one of which is common in the names of persons."""
    words = plain_words(text).split()
    if len(words) > 7 or _NAME_WORDS.isdisjoint(words):
        return False
    return not is_institution(text)

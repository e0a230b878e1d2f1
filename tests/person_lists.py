"""Simulated lists of persons, laid out as health offices hold them. Every person is invented.

Each list has the columns that are personal, and columns beginning with "_" that are not written to the file.
"""

import csv
import io
from dataclasses import dataclass

import numpy as np
import pandas as pd
from xlsxwriter import Workbook

from gwcore.places import gazetteer, small_places

GIVEN_NAMES = [
    "Ni Luh",
    "I Made",
    "Siti",
    "Ahmad",
    "Dewi",
    "Muhammad",
    "Ketut",
    "Yohanes",
    "Qorry",
    "Zefanya",
]
BADUNG = "5103"


@dataclass
class Listed:
    frame: pd.DataFrame
    personal: list[str]
    titles: tuple[str, ...] = ()

    @property
    def rows(self):
        written = self.frame[[name for name in self.frame if not name.startswith("_")]]
        cells = written.astype(object).where(written.notna(), "").to_numpy().tolist()
        return [*([title] for title in self.titles), list(written), *cells]

    @property
    def secrets(self):
        return {str(cell) for name in self.personal for cell in self.frame[name].dropna()}

    def csv(self):
        text = io.StringIO()
        csv.writer(text).writerows(self.rows)
        return text.getvalue().encode()

    def xlsx(self, sheets_before=None):
        content = io.BytesIO()
        with Workbook(content, {"in_memory": True, "default_date_format": "dd/mm/yyyy"}) as book:
            for name, rows in {**(sheets_before or {}), "Daftar": self.rows}.items():
                sheet = book.add_worksheet(name)
                for line, row in enumerate(rows):
                    sheet.write_row(line, 0, row)
        return content.getvalue()


def people(count, districts, start, end, seed):
    """Persons in the villages of these districts, each with a day between the two dates."""
    rng = np.random.default_rng(seed)
    villages = small_places.villages().table
    villages = villages[villages["district"].isin(districts)]
    weights = rng.gamma(2, size=len(villages))
    homes = villages.iloc[rng.choice(len(villages), count, p=weights / weights.sum())]
    subdistricts = homes.index.str[:8]
    numbers = np.arange(count)
    family_names = ["".join(letters).capitalize() for letters in rng.choice(list("bdkqxzaiu"), (count, 9))]
    days = pd.date_range(start, end)
    return rng, pd.DataFrame(
        {
            "name": pd.Series(rng.choice(GIVEN_NAMES, count)) + " " + family_names,
            "nik": (5103_0141_0290_0000 + numbers * 7919).astype(str),
            "street": [f"Jl. {name} No. {number % 90 + 1}" for number, name in enumerate(family_names[::-1])],
            "phone": [f"0812{number:08d}" for number in 31_000_000 + numbers * 13],
            "born": pd.Timestamp("1951-01-01") + pd.to_timedelta(rng.integers(0, 20_000, count), "D"),
            "sex": rng.choice(["L", "P"], count),
            "day": days[rng.integers(0, len(days), count)],
            "district": homes["district"].map(gazetteer.districts()["name"]).to_numpy(),
            "subdistrict": subdistricts.map(small_places.subdistricts().table["name"]),
            "village": homes["name"].to_numpy(),
            "lon": (homes["lon"].to_numpy() + rng.normal(0, 0.0005, count)).round(6) + 1e-7,
            "lat": (homes["lat"].to_numpy() + rng.normal(0, 0.0005, count)).round(6) + 1e-7,
            "_district": homes["district"].to_numpy(),
            "_subdistrict": subdistricts,
            "_village": homes.index,
        }
    )


def _with_truth(columns, persons):
    truth = persons[["_district", "_subdistrict", "_village"]].assign(_day=persons["day"])
    return pd.concat([pd.DataFrame(columns), truth], axis=1)


def dengue(count=400, districts=(BADUNG,), start="2023-01-01", end="2024-12-31", seed=1):
    rng, persons = people(count, districts, start, end, seed)
    columns = {
        "No": np.arange(1, count + 1),
        "Nama Penderita": persons["name"],
        "NIK": persons["nik"],
        "Tgl Lahir": persons["born"].dt.strftime("%d/%m/%Y"),
        "Umur": rng.integers(1, 70, count),
        "JK": persons["sex"],
        "Alamat": persons["street"],
        "No HP": persons["phone"],
        "Nama Kabupaten": persons["district"],
        "Kecamatan": persons["subdistrict"],
        "Desa/Kelurahan": persons["village"],
        "Tgl Masuk RS": (persons["day"] + pd.Timedelta(days=3)).dt.strftime("%d/%m/%Y"),
        "Tgl Mulai Sakit": persons["day"].dt.strftime("%d/%m/%Y"),
        "Diagnosis": rng.choice(["DBD", "DD", "DSS"], count, p=[0.7, 0.25, 0.05]),
        "Trombosit": rng.integers(20, 150, count) * 1000,
        "Kondisi Akhir": rng.choice(["Sembuh", "Meninggal"], count, p=[0.96, 0.04]),
        "Latitude": persons["lat"].round(7),
        "Longitude": persons["lon"].round(7),
    }
    personal = ["Nama Penderita", "NIK", "Tgl Lahir", "Alamat", "No HP", "Latitude", "Longitude"]
    return Listed(_with_truth(columns, persons), personal, ("REGISTER KASUS DBD (SIMULASI)",))


def nutrition(count=600, districts=(BADUNG,), seed=2):
    """As e-PPGBM exports the children who were measured in one month."""
    rng, persons = people(count, districts, "2024-08-01", "2024-08-31", seed)
    scores = rng.normal(-1.2, 1.1, count).round(2)
    status = pd.Series(np.select([scores < -3, scores < -2], ["Sangat Pendek", "Pendek"], "Normal"))
    is_measured = rng.random(count) > 0.05
    columns = {
        "No": np.arange(1, count + 1),
        "NIK": persons["nik"],
        "Nama": persons["name"],
        "JK": persons["sex"],
        "Tgl Lahir": (persons["day"] - pd.to_timedelta(rng.integers(250, 1800, count), "D")).dt.date,
        "BB Lahir": rng.normal(3.1, 0.45, count).round(1),
        "Nama Ortu": persons["name"].to_numpy()[::-1] + "wati",
        "Prov": "BALI",
        "Kab/Kota": persons["district"].str.upper(),
        "Kec": persons["subdistrict"].str.upper(),
        "Pukesmas": persons["subdistrict"].str.upper() + " I",
        "Desa/Kel": persons["village"].str.upper(),
        "Posyandu": rng.choice(["MELATI", "MAWAR", "ANGGREK"], count),
        "RT": rng.integers(1, 9, count),
        "Alamat": persons["street"],
        "Tanggal Pengukuran": persons["day"].dt.date,
        "Berat": rng.normal(12, 2, count).round(1),
        "TB/U": status.where(is_measured, "-"),
        "ZS TB/U": pd.Series(scores).where(is_measured),
    }
    return Listed(_with_truth(columns, persons), ["NIK", "Nama", "Tgl Lahir", "Nama Ortu", "Alamat"])


def tuberculosis(count=300, districts=("5101", "5102", "5103", "5104", "5105", "5171"), seed=3):
    """A register in English, with the clinic's district beside the patient's, and two vague headings."""
    rng, persons = people(count, districts, "2024-01-01", "2024-12-31", seed)
    columns = {
        "Medical record no": [f"RM-{number:07d}" for number in 770_000 + np.arange(count)],
        "Client": persons["name"],
        "Info": persons["name"].str.split().str[-1].str.lower() + "@example.org",
        "Date of birth": persons["born"].dt.strftime("%Y-%m-%d"),
        "Sex": persons["sex"].map({"L": "Male", "P": "Female"}),
        "Kabupaten Fasyankes": rng.choice(["Kota Denpasar", "Kabupaten Buleleng", "Kabupaten Bangli"], count),
        "Kabupaten Pasien": persons["district"],
        "Date of diagnosis": persons["day"].dt.strftime("%m/%d/%Y"),
        "HIV": rng.choice(["Negative", "Positive", "Unknown"], count, p=[0.7, 0.1, 0.2]),
        "Remarks": "lives with " + persons["name"].str.split().str[-1].to_numpy()[::-1],
    }
    personal = ["Medical record no", "Client", "Info", "Date of birth", "Remarks"]
    return Listed(_with_truth(columns, persons), personal)


def births(count=300, districts=(BADUNG,), seed=4):
    rng, persons = people(count, districts, "2023-01-01", "2024-12-31", seed)
    columns = {
        "nama_ibu": persons["name"],
        "tanggal_lahir": persons["day"].dt.strftime("%d-%m-%Y"),
        "kabupaten": persons["district"],
        "kecamatan": persons["subdistrict"],
        "jenis_kelamin": persons["sex"],
        "berat_lahir": rng.normal(3000, 450, count).round(-1).astype(int),
    }
    return Listed(_with_truth(columns, persons), ["nama_ibu", "tanggal_lahir"])

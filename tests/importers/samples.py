"""Small invented files, and ways to look at what was read from them."""

import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xlwt

from mto_advisor import InputError

ROOT = Path(__file__).parents[2]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]

TRAIN = """\
name = "Grão"
mass_t = 3000
length_m = 500
rotating_mass_factor = 1.04
max_speed_kmh = 90
max_wheel_power_kw = 5000
max_tractive_force_kn = 800
braking_force_kn = 1200
resistance_n = [30000, 0, 200]
curve_resistance_n_m_per_t = 6000
fuel_l_per_h = [[0, 36], [5000, 1080]]
"""


def faults(read, *arguments, **options):
    with pytest.raises(InputError) as refused:
        read(*arguments, **options)
    return str(refused.value)


def at_km(track, *kms):
    """Return the elevation in m, the limit in km/h and the curvature per km at each place."""
    position_m = np.array(kms, dtype=float) * 1000
    columns = (
        track.elevation_m(position_m),
        track.limit_mps.at(position_m) * 3.6,
        track.curvature_per_m.at(position_m) * 1000,
    )
    return np.array(columns).T.round(6).tolist()


def workbook(*, formats=None, merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell, number_format in (formats or {}).items():
            sheet[cell].number_format = number_format
        for cells in merged:
            sheet.merge_cells(cells)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def archive(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return data.getvalue()


def xls(rows, formats):
    """`formats` gives the number format of some columns, by their place."""
    book = xlwt.Workbook()
    sheet = book.add_sheet("line")
    for number, row in enumerate(rows):
        for place, value in enumerate(row):
            sheet.write(number, place, value, xlwt.easyxf(num_format_str=formats.get(place)))
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def ods(**sheets):
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"

    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        + "</table:table>"
        for name, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    return archive(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


def kml(*paths):
    lines = "".join(
        "<Placemark><LineString><coordinates>"
        + "\n".join(",".join(map(str, point)) for point in points)
        + "</coordinates></LineString></Placemark>"
        for points in paths
    )
    marker = "<Placemark><name>Estação</name><Point><coordinates>9,9,0</coordinates></Point></Placemark>"
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marker}{lines}</Document></kml>'
    )

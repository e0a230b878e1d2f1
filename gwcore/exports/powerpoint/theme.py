"""The deck's theme, master and layouts, so that a slide which the user adds looks like ours."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from pptx import Presentation
from pptx.dml.color import RGBColor
from pptx.enum.dml import MSO_THEME_COLOR
from pptx.opc.constants import RELATIONSHIP_TYPE
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from gwcore import colours
from gwcore.analysis.words import Words
from gwcore.exports.powerpoint import geometry
from gwcore.exports.powerpoint.geometry import Box
from gwcore.exports.story import LOCALES
from gwcore.findings import plots

WHITE = "#FFFFFF"
# Every system has Arial or a face of the same widths, so lines break where they were reckoned to.
_FONT = "Arial"
# In the order that a theme must list them.
_THEME_COLOURS = {
    "dk1": colours.INK,
    "lt1": WHITE,
    "dk2": colours.SOFT_INK,
    "lt2": colours.TINT,
    "accent1": colours.ACCENT,
    "accent2": plots.WARM,
    "accent3": plots.PALE,
    "accent4": colours.NEGATIVE[3],
    "accent5": colours.POSITIVE[1],
    "accent6": colours.RULE,
    "hlink": colours.ACCENT,
    "folHlink": colours.SOFT_INK,
}
# Slides call the first four by their roles.
_ROLES = {"dk1": "tx1", "lt1": "bg1", "dk2": "tx2", "lt2": "bg2"}
_ROLE_OF_COLOUR = {colour: _ROLES.get(name, name) for name, colour in reversed(_THEME_COLOURS.items())}
_SLIDE_NUMBER_FIELD = "{C1FF6DA9-008F-8B48-92A6-B652298478BF}"
_BULLET_LEVELS = 5


class Layout(IntEnum):
    """The layouts, in the order that PowerPoint's New Slide menu shows them."""

    COVER = 0
    TEXT = 1
    FIGURE = 2
    THREE_FINDINGS = 3
    TITLE_ONLY = 4


class Slot(IntEnum):
    """The index by which a slide's placeholder finds its layout's."""

    TITLE = 0
    CONTENT = 1
    NUMBER = 12
    KICKER = 13
    SOURCES = 14
    CAPTION = 15
    SIDE_TEXT = 16
    OFFICE = 17


@dataclass(frozen=True)
class _Placeholder:
    slot: Slot
    # PowerPoint's name for the type; "obj" takes text, a chart, a table or a picture.
    kind: str
    box: Box
    size: int
    colour: str = colours.INK
    anchor: str = "t"
    # The XML of its paragraphs' bullets.
    bullet: str = "<a:buNone/>"
    indent: int = 0


def set_colour(target: Any, colour: str) -> None:
    """Set a python-pptx colour: through the theme if it has that colour, so that a new theme changes it."""
    if colour in _ROLE_OF_COLOUR:
        target.theme_color = MSO_THEME_COLOR.from_xml(_ROLE_OF_COLOUR[colour])
    else:
        target.rgb = RGBColor.from_string(colour[1:7])


def fill(target: Any, colour: str) -> None:
    """Give a shape, cell, marker or bar a solid fill."""
    target.fill.solid()
    set_colour(target.fill.fore_color, colour)


def fill_xml(colour: str) -> str:
    """A solid fill as DrawingML, through the theme if it has that colour."""
    if colour in _ROLE_OF_COLOUR:
        return f'<a:solidFill><a:schemeClr val="{_ROLE_OF_COLOUR[colour]}"/></a:solidFill>'
    return f'<a:solidFill><a:srgbClr val="{colour[1:7]}"/></a:solidFill>'


def new_presentation(words: Words) -> Any:
    """An empty 16:9 presentation with our theme, whose layouts speak the deck's language."""
    presentation = Presentation()
    presentation.slide_width = Pt(geometry.SLIDE.width)
    presentation.slide_height = Pt(geometry.SLIDE.height)
    # The library's template calls itself 4:3 and American English.
    presentation.element.sldSz.attrib.pop("type", None)
    for element in presentation.element.xpath("//*[@lang]"):
        element.set("lang", LOCALES[words.lang])
    master = presentation.slide_master
    # The library offers no way to change a theme but its bytes.
    vars(master.part.part_related_by(RELATIONSHIP_TYPE.THEME))["_blob"] = _theme_xml().encode()
    for spare in list(presentation.slide_layouts)[len(Layout) :]:
        presentation.slide_layouts.remove(spare)
    _rewrite_master(master.element, words)
    for layout in Layout:
        _rewrite_layout(presentation.slide_layouts[layout].element, layout, words)
    return presentation


def _theme_xml() -> str:
    palette = "".join(
        f'<a:{name}><a:srgbClr val="{colour[1:]}"/></a:{name}>' for name, colour in _THEME_COLOURS.items()
    )
    font = f'<a:latin typeface="{_FONT}"/><a:ea typeface=""/><a:cs typeface=""/>'
    # A theme needs three of each style, from subtle to intense. Ours are all flat.
    flat = '<a:solidFill><a:schemeClr val="phClr"/></a:solidFill>'
    outlines = "".join(f'<a:ln w="{Pt(width)}">{flat}</a:ln>' for width in (0.75, 1.5, 2.25))
    no_effect = "<a:effectStyle><a:effectLst/></a:effectStyle>"
    return (
        '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>'
        f'<a:theme {nsdecls("a")} name="Peta Lokal"><a:themeElements>'
        f'<a:clrScheme name="Peta Lokal">{palette}</a:clrScheme>'
        '<a:fontScheme name="Peta Lokal">'
        f"<a:majorFont>{font}</a:majorFont><a:minorFont>{font}</a:minorFont></a:fontScheme>"
        f'<a:fmtScheme name="Peta Lokal"><a:fillStyleLst>{flat * 3}</a:fillStyleLst>'
        f"<a:lnStyleLst>{outlines}</a:lnStyleLst><a:effectStyleLst>{no_effect * 3}</a:effectStyleLst>"
        f"<a:bgFillStyleLst>{flat * 3}</a:bgFillStyleLst></a:fmtScheme>"
        "</a:themeElements></a:theme>"
    )


_TITLE = _Placeholder(Slot.TITLE, "title", geometry.TITLE, 24, colours.ACCENT)
_NUMBER = _Placeholder(Slot.NUMBER, "sldNum", geometry.NUMBER, 10, colours.SOFT_INK, anchor="b")
_KICKER = _Placeholder(Slot.KICKER, "body", geometry.KICKER, 13, colours.SOFT_INK)
_SOURCES = _Placeholder(Slot.SOURCES, "body", geometry.SOURCES, 9, colours.SOFT_INK, anchor="b")
_NUMBERED = (
    '<a:buClr><a:schemeClr val="accent1"/></a:buClr><a:buFont typeface="+mj-lt"/>'
    '<a:buAutoNum type="arabicPeriod"/>'
)


def _placeholders(layout: Layout) -> list[_Placeholder]:
    if layout is Layout.COVER:
        return [
            _Placeholder(Slot.TITLE, "ctrTitle", geometry.COVER_TITLE, 44, WHITE, anchor="b"),
            _Placeholder(Slot.CONTENT, "subTitle", geometry.COVER_SUBTITLE, 24, colours.TINT),
            _Placeholder(Slot.SOURCES, "body", geometry.COVER_NOTES, 14, colours.TINT, anchor="b"),
            _Placeholder(Slot.OFFICE, "body", geometry.COVER_OFFICE, 20, anchor="ctr"),
        ]
    body = geometry.BODY
    side = body.right_part(geometry.SIDE_WIDTH)
    main = body.left_part(body.width - side.width - geometry.GAP)
    caption = _Placeholder(Slot.CAPTION, "body", main.top_part(geometry.CAPTION_HEIGHT), 13, colours.SOFT_INK)
    figure = _Placeholder(Slot.CONTENT, "obj", main.bottom_part(main.height - geometry.CAPTION_HEIGHT), 18)
    findings = _Placeholder(Slot.SIDE_TEXT, "body", side, 18, anchor="ctr", bullet=_NUMBERED, indent=28)
    contents = {
        Layout.TEXT: [_Placeholder(Slot.CONTENT, "obj", body, 20)],
        Layout.FIGURE: [_Placeholder(Slot.SIDE_TEXT, "body", side, 16), caption, figure],
        Layout.THREE_FINDINGS: [findings, caption, figure],
        Layout.TITLE_ONLY: [],
    }
    return [_TITLE, _KICKER, *contents[layout], _SOURCES, _NUMBER]


def _replace_shapes(sheet: Any, shapes: list[str]) -> None:
    """Put these shapes on a master or a layout, in place of the template's."""
    tree = sheet.cSld.spTree
    for shape in tree.xpath("p:sp"):
        tree.remove(shape)
    for shape in shapes:
        tree.insert_element_before(parse_xml(shape), "p:extLst")


def _rewrite_master(master: Any, words: Words) -> None:
    body = _Placeholder(Slot.CONTENT, "body", geometry.BODY, 20)
    _replace_shapes(master, [_placeholder_xml(placeholder, words) for placeholder in (_TITLE, body, _NUMBER)])
    (old_styles,) = master.xpath("p:txStyles")
    # This gives a new slide its number, and neither date nor footer.
    old_styles.addprevious(parse_xml(f'<p:hf {nsdecls("p")} hdr="0" ftr="0" dt="0"/>'))
    master.replace(old_styles, parse_xml(_text_styles_xml()))


def _rewrite_layout(sheet: Any, layout: Layout, words: Words) -> None:
    shapes = [_placeholder_xml(placeholder, words) for placeholder in _placeholders(layout)]
    if layout is Layout.COVER:
        shapes.insert(0, _cover_colour_xml())
    else:
        sheet.attrib.pop("type", None)
        sheet.set("userDrawn", "1")
    sheet.cSld.set("name", words.t(f"report.layout_{layout.name.lower()}"))
    _replace_shapes(sheet, shapes)


def _text_styles_xml() -> str:
    """Titles are bold. Text is plain at the first level, and has bullets when indented."""
    title = (
        f'<a:lvl1pPr algn="l"><a:buNone/><a:defRPr sz="{100 * _TITLE.size}" b="1">{fill_xml(_TITLE.colour)}'
        '<a:latin typeface="+mj-lt"/></a:defRPr></a:lvl1pPr>'
    )
    ink = f'{fill_xml(colours.INK)}<a:latin typeface="+mn-lt"/>'
    space = '<a:spcBef><a:spcPct val="50000"/></a:spcBef>'
    body = (
        f'<a:lvl1pPr marL="0" indent="0">{space}<a:buNone/><a:defRPr sz="2000">{ink}</a:defRPr></a:lvl1pPr>'
    )
    for level in range(2, _BULLET_LEVELS + 1):
        body += (
            f'<a:lvl{level}pPr marL="{Pt(18 * (level - 1))}" indent="{-Pt(18)}">{space}'
            f'<a:buFont typeface="{_FONT}"/><a:buChar char="•"/><a:defRPr sz="1600">{ink}</a:defRPr>'
            f"</a:lvl{level}pPr>"
        )
    return (
        f"<p:txStyles {nsdecls('p', 'a')}><p:titleStyle>{title}</p:titleStyle>"
        f"<p:bodyStyle>{body}</p:bodyStyle>"
        f'<p:otherStyle><a:lvl1pPr><a:defRPr sz="1600">{ink}</a:defRPr></a:lvl1pPr></p:otherStyle>'
        "</p:txStyles>"
    )


def _rectangle_xml(box: Box) -> str:
    left, top, width, height = box.lengths
    return (
        f'<a:xfrm><a:off x="{left}" y="{top}"/><a:ext cx="{width}" cy="{height}"/></a:xfrm>'
        '<a:prstGeom prst="rect"><a:avLst/></a:prstGeom>'
    )


def _cover_colour_xml() -> str:
    return (
        f'<p:sp {nsdecls("p", "a")}><p:nvSpPr><p:cNvPr id="100" name="Colour"/><p:cNvSpPr/>'
        f'<p:nvPr userDrawn="1"/></p:nvSpPr><p:spPr>{_rectangle_xml(geometry.COVER_COLOUR)}'
        f"{fill_xml(colours.ACCENT)}<a:ln><a:noFill/></a:ln></p:spPr></p:sp>"
    )


def _number_field_xml(text: str, lang: str) -> str:
    return (
        f'<a:fld id="{_SLIDE_NUMBER_FIELD}" type="slidenum">'
        f'<a:rPr lang="{LOCALES[lang]}"/><a:t>{text}</a:t></a:fld>'
    )


def slide_number_xml(shape_id: int, number: int, lang: str) -> str:
    """A slide's own number: a field, which PowerPoint keeps right when slides are moved."""
    return (
        f'<p:sp {nsdecls("p", "a")}><p:nvSpPr><p:cNvPr id="{shape_id}" name="Slide Number"/>'
        '<p:cNvSpPr><a:spLocks noGrp="1"/></p:cNvSpPr>'
        f'<p:nvPr><p:ph type="sldNum" idx="{Slot.NUMBER}"/></p:nvPr></p:nvSpPr><p:spPr/>'
        f"<p:txBody><a:bodyPr/><a:lstStyle/><a:p>{_number_field_xml(str(number), lang)}</a:p>"
        "</p:txBody></p:sp>"
    )


def _placeholder_xml(placeholder: _Placeholder, words: Words) -> str:
    slot = placeholder.slot
    name = words.t(f"report.slot_{slot.name.lower()}")
    if slot is Slot.NUMBER:
        alignment = "r"
        prompt = _number_field_xml("‹#›", words.lang)
    else:
        alignment = "l"
        prompt = f'<a:r><a:rPr lang="{LOCALES[words.lang]}"/><a:t>{escape(name)}</a:t></a:r>'
    has_prompt = int(slot is not Slot.NUMBER)
    indent = Pt(placeholder.indent)
    return (
        f'<p:sp {nsdecls("p", "a")}><p:nvSpPr><p:cNvPr id="{slot + 2}" name={quoteattr(name)}/>'
        '<p:cNvSpPr><a:spLocks noGrp="1"/></p:cNvSpPr>'
        f'<p:nvPr><p:ph type="{placeholder.kind}" idx="{slot}" hasCustomPrompt="{has_prompt}"/></p:nvPr>'
        f"</p:nvSpPr><p:spPr>{_rectangle_xml(placeholder.box)}</p:spPr><p:txBody>"
        f'<a:bodyPr wrap="square" lIns="0" tIns="0" rIns="0" bIns="0" anchor="{placeholder.anchor}">'
        "<a:normAutofit/></a:bodyPr><a:lstStyle>"
        f'<a:lvl1pPr marL="{indent}" indent="{-indent}" algn="{alignment}">{placeholder.bullet}'
        f'<a:defRPr sz="{100 * placeholder.size}">{fill_xml(placeholder.colour)}</a:defRPr></a:lvl1pPr>'
        f"</a:lstStyle><a:p>{prompt}</a:p></p:txBody></p:sp>"
    )

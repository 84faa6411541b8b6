"""Pieces of SVG, which needs neither a display nor a plotting library."""

from markupsafe import Markup, escape

INK, GRID = "#333333", "#dddddd"


def tag(name: str, /, *content: object, **attributes: object) -> Markup:
    """Whatever is not `Markup` is escaped. In an attribute's name, `_` stands for `-`."""
    listed = "".join(
        f' {key.replace("_", "-")}="{_attribute(value)}"' for key, value in attributes.items()
    )
    return Markup(f"<{name}{listed}>{''.join(map(escape, content))}</{name}>")


def tint(colour: str, strength: float) -> str:
    """`#rrggbb` thinned with white."""
    channels = (round(255 - strength * (255 - full)) for full in bytes.fromhex(colour[1:]))
    return "#" + bytes(channels).hex()


def _attribute(value: object) -> str:
    return f"{value:.1f}" if isinstance(value, float) else escape(value)


def svg(width: int, height: int, title: str, *parts: Markup) -> Markup:
    return tag(
        "svg",
        tag("title", title),
        tag("rect", width=width, height=height, fill="white"),
        *parts,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width} {height}",
        width=width,
        height=height,
        role="img",
        font_family="sans-serif",
        font_size=12,
    )


def text(x: float, y: float, words: str, anchor: str = "middle", **more: object) -> Markup:
    return tag("text", words, x=x, y=y, text_anchor=anchor, fill=INK, **more)


def line(x1: float, y1: float, x2: float, y2: float, colour: str = GRID) -> Markup:
    return tag("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke=colour)

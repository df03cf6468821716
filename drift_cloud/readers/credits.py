"""What a file's global attributes say of who made it, and on which terms."""

import re
import textwrap

from drift_cloud.files.addresses import safe_address
from drift_cloud.files.array import Attributes

_MOST_CHARACTERS = 500
# By attribute, in any case: the words that go before its text.
_LEADS = {
    "institution": "Produced by ",
    "creator_name": "Produced by ",
    "author": "Produced by ",
    "title": "",
    "copyright_statement": "",
    "copyright": "",
    "license": "Licence: ",
    "licence": "Licence: ",
    "acknowledgment": "",
    "acknowledgement": "",
}
_COPYRIGHT = re.compile(r"(?i)copyright|©")
_SAYS_NOTHING = re.compile(r"(?i)\W*(none|unknown|n/?a|tbd|not set)?\W*")
_WEB_ADDRESS = re.compile(r"https?://[^\s<>]*[^\s<>.,;)\]]")
# Markup, e-mail addresses, other URLs, and paths.
_LEFT_OUT = re.compile(
    r"</?[a-zA-Z][^<>]*>|[^\s(\[]*@[^\s,;)\]]*|\b(?!https?:)\w+://[^\s,;)\]]*"
    r"|(?<![^\s(\[=\"'])(?:[~.]*/|[A-Za-z]:\\|\\\\)[\w.][^\s,;)\]]*"
)


def credits_in(attrs: Attributes) -> list[str]:
    """As plain sentences, which may be published."""
    names = {str(name).lower(): name for name in attrs}
    sentences = []
    for name, lead in _LEADS.items():
        value = attrs[names[name]] if name in names else None
        text = _plain(value) if isinstance(value, str) else ""
        if not _SAYS_NOTHING.fullmatch(text) and (name != "title" or _COPYRIGHT.search(text)):
            # A full stop would become part of a link.
            is_ended = text[-1] in ".!…" or _WEB_ADDRESS.fullmatch(text.split()[-1])
            sentences.append(f"{lead}{text}{'' if is_ended else '.'}")
    return list(dict.fromkeys(sentences))


def _plain(text: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text[: 4 * _MOST_CHARACTERS])
    text = _LEFT_OUT.sub("", _WEB_ADDRESS.sub(lambda found: safe_address(found[0]), text))
    text = re.sub(r"\s*(\(\s*\)|\[\s*\])", "", text)
    return textwrap.shorten(text, _MOST_CHARACTERS, placeholder=" …", break_on_hyphens=False).strip(" ,;:")

"""Text as editors and spreadsheets save it."""

import codecs
import glob
import itertools
import os
import re
import string
import unicodedata
from typing import Any

import yaml

from drift_cloud.errors import FileError
from drift_cloud.files.account import Account
from drift_cloud.files.locations import Location, is_remote

_MOST_YAML_BYTES = 2**20
_STRAY_BYTES = re.compile(r"[\udc80-\udcff]+")
_SPACES = r"\u00a0\u2000-\u200a\u202f\u205f\u3000"
_WIDTHLESS = r"\u00ad\u034f\u061c\u180e\u200b-\u200f\u202a-\u202e\u2060-\u2064\u2066-\u2069\ufeff"
_INVISIBLE = re.compile(f"[{_SPACES}{_WIDTHLESS}]+")
# Between letters of other scripts, joiners and the ideographic space are part of the spelling.
_SPELLING = re.compile(r"[^\x00-\x7f][\u200c\u200d\u3000][^\x00-\x7f]")
_INSIDE_NAME = re.compile(rf"[\w/.][{_SPACES}{_WIDTHLESS}]+[\w/.]")
_CURLY_QUOTED = re.compile(r"[\u2018\u201c\u201e](.*)[\u2019\u201c\u201d]")
# YAML 1.1 takes 010 for eight, and 1:30 for ninety.
_OTHER_BASE = re.compile(r"[-+]?(0[0_]*[1-7]_*[0-7][0-7_]*|\d[\d_]*(:\d\d?)+(\.[\d_]*)?)")
# Kubernetes's, which are written in octal.
_FILE_MODES, _OCTAL = ("mode", "defaultMode"), re.compile("0[0-7]+")
_BEFORE_COMMA = re.compile(r"[-+]?\d[\d.,]*")
_NO_CHARACTER = re.compile(r"[\x00\ud800-\udfff]")
_TAG = "tag:yaml.org,2002:"
_TWICE = "is given twice"
# From the first quotation that is not one of YAML's own signs or of its parser's names for them.
_QUOTED_FROM_THE_FILE = re.compile(r""" ["'](?!(?:\W|\\t|<[a-z ]+>)["'](?:[ ,]|$)).*""", re.DOTALL)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes, account: Account | None = None) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; failing those, Windows' Western code page.

    That last is a guess, of which the `account` warns.
    """
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), "utf-8-sig")
    head = content[:200]
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = _guess(content, account) if encoding == "utf-8-sig" else content.decode(encoding, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _guess(content: bytes, account: Account | None) -> str:
    """Only the bytes that are not UTF-8 are guessed at, since a joined or edited file may hold both."""
    text = content.decode("utf-8-sig", errors="surrogateescape")
    if account:
        account.warn(
            "is not UTF-8, so its encoding was guessed to be Windows-1252. If names look wrong, save it as UTF-8"
        )
    return _STRAY_BYTES.sub(lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text)


def as_it_looks(text: str, unless: re.Pattern[str] = _SPELLING) -> str:
    """Without the invisible characters that pasting brings, and with plain spaces for no-break ones.

    Those stay which, with the character on either side, match `unless`.
    """

    def replace(run: re.Match[str]) -> str:
        if unless.fullmatch(text[max(run.start() - 1, 0) : run.end() + 1]):
            return run[0]
        return " " * len(re.findall(f"[{_SPACES}]", run[0]))

    return text if text.isascii() else _INVISIBLE.sub(replace, text)


def shown_key(key: object) -> str:
    """As far as it is a name. Without a space after its colon, a key takes in its value, which may be a secret."""
    return re.sub(r"([:=]).*", r"\1...", str(key), flags=re.DOTALL)


class _Loader(yaml.SafeLoader):
    """Plain data only. A repeated key is an error, and dates stay text so that one parser judges them all.

    So do numbers that YAML would read as other than they look.
    """

    def __init__(self, text: str, folder: str) -> None:
        # What lies inside a name waits until the whole name is known, since a file may really be called so.
        self._text = as_it_looks(text, unless=re.compile(f"{_SPELLING.pattern}|{_INSIDE_NAME.pattern}"))
        self._folder = folder
        super().__init__(self._text)

    def compose_scalar_node(self, anchor: Any) -> yaml.ScalarNode:
        node = super().compose_scalar_node(anchor)
        if _NO_CHARACTER.search(node.value):
            raise yaml.MarkedYAMLError(problem="has an escape that stands for no letter", problem_mark=node.start_mark)
        if node.style is None and (quoted := _CURLY_QUOTED.fullmatch(node.value)):
            node.value = quoted[1]
        # An escape, such as "\u00a0", is meant.
        written = self._text[node.start_mark.index : node.end_mark.index]
        if not written.isascii() and not self._names_files(node.value):
            node.value = as_it_looks(node.value)
            # macOS writes accents as characters of their own. Whether a remote name has them so cannot be seen here.
            node.value = node.value if is_remote(node.value) else unicodedata.normalize("NFC", node.value)
        return node

    def construct_document(self, node: yaml.Node) -> Any:
        """Aliases can make a short text endless, or as good as that."""
        waiting, count = [node], 0
        while waiting:
            if (count := count + 1) + len(waiting) > _MOST_YAML_BYTES:
                raise yaml.MarkedYAMLError(problem="its anchors (&) hold themselves, or are repeated too often")
            if isinstance(last := waiting.pop(), yaml.CollectionNode):
                waiting += itertools.chain(*last.value) if isinstance(last, yaml.MappingNode) else last.value
        return super().construct_document(node)

    def resolve(self, kind: type[yaml.Node], value: Any, implicit: Any) -> Any:
        is_misread = kind is yaml.ScalarNode and _OTHER_BASE.fullmatch(value)
        return f"{_TAG}str" if is_misread else super().resolve(kind, value, implicit)

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        pairs, node.value = node.value, []
        for key, value in pairs:
            if key.tag == f"{_TAG}bool":
                # No key is true or false, but a source may be called no.
                key.tag = f"{_TAG}str"
            is_plain = isinstance(value, yaml.ScalarNode) and value.style is None
            if key.value in _FILE_MODES and is_plain and _OCTAL.fullmatch(value.value):
                value.tag = f"{_TAG}int"
            if node.value and value.value == "" and (number := self._cut_at_comma(node.value[-1][1], key)):
                node.value[-1] = node.value[-1][0], number
            else:
                node.value.append((key, value))
        return node

    def _cut_at_comma(self, value: yaml.Node, key: yaml.Node) -> yaml.ScalarNode | None:
        """In {a: 0,1} YAML sees the value 0 and a key 1. Joined again, they are refused as they are outside braces."""
        if not isinstance(value, yaml.ScalarNode) or not isinstance(key, yaml.ScalarNode):
            return None
        is_cut = key.start_mark.index == value.end_mark.index + 1 and key.value[:1].isdigit()
        if not is_cut or not _BEFORE_COMMA.fullmatch(value.value):
            return None
        return yaml.ScalarNode(f"{_TAG}str", f"{value.value},{key.value}", value.start_mark, key.end_mark)

    def _names_files(self, path: str) -> bool:
        """Whether something on disk begins as this path does, up to its last character beyond ASCII."""
        start = os.path.expanduser(path.replace("\\", "/")).rstrip(string.printable)
        pattern = re.sub(r"\{+[^{}]*\}+", "*", re.sub(r"^\{+ *CATALOG_DIR *\}+/*", "", start))
        return bool(glob.glob(f"{pattern}*", root_dir=self._folder))

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                raise yaml.MarkedYAMLError(problem=f"'{shown_key(key.value)}' {_TWICE}", problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


_Loader.add_constructor(f"{_TAG}timestamp", lambda loader, node: node.value)


def read_yaml(file: Location) -> dict[str, Any]:
    try:
        content = file.read_bytes()
    except OSError as error:
        raise FileError(str(file), f"cannot be read ({file.explain(error)})") from None
    if content is None:
        raise FileError(str(file), "there is no such file")
    if len(content) > _MOST_YAML_BYTES:
        raise FileError(str(file), "is over 1 MiB, so it is not a run file, catalog or table")
    try:
        document = _Loader(decode(content, Account(str(file))), file.url.rpartition("/")[0]).get_single_data()
    except yaml.MarkedYAMLError as error:
        # The parser's own message quotes the line, and its cause may quote a word of it. Either may be a secret.
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        problem = error.problem or ""
        advice = ". Put a Windows path in single quotes" if "escape" in problem else ""
        advice = ". Indent with spaces, not tabs" if "'\\t'" in problem else advice
        advice = ". Put a value that begins with * or ! in quotes" if re.search("alias|tag", problem) else advice
        advice = ". Inside { } or [ ], put a path with braces in quotes" if "but got '{'" in problem else advice
        shown = problem if problem.endswith(_TWICE) else _QUOTED_FROM_THE_FILE.sub("", problem)
        raise FileError(str(file), f"line {line}: {shown}{advice}") from None
    except (yaml.YAMLError, RecursionError, ValueError, LookupError, TypeError, OverflowError):
        raise FileError(str(file), "is not YAML text") from None
    if not isinstance(document, dict):
        raise FileError(str(file), "should be a YAML mapping of keys to values")
    return document

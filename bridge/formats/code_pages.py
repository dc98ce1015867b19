"""Telling GBK, EUC-KR and Windows-1252 apart.

A model is ASCII but for a few short names, which is too little for a detector that was trained on
prose. This one asks which reading gives everyday characters.
"""

from __future__ import annotations

import re

_SUPERSETS = {
    **dict.fromkeys(("gbk", "gb2312"), "gb18030"),
    **dict.fromkeys(("euc-kr", "ks_c_5601-1987"), "cp949"),
}
_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
_WESTERN_SIGNS = frozenset("°µ±§€£©®™–—‘’“”„«»…·×²³½¼¿¡\xa0")
_MOST_RUNS = 2000


def superset(encoding: str) -> str:
    """The codec for what Windows really saves under an encoding's name."""
    return _SUPERSETS.get(encoding.lower(), encoding)


def likely(data: bytes) -> list[str]:
    """The encodings that could have given these bytes, best first. Damaged UTF-8 has none."""
    as_utf8 = data.decode(errors="replace")
    damaged = as_utf8.count("\ufffd")
    if len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) > 4 * damaged:
        return []
    scores = {}
    for name, score in (("Windows-1252", _western), ("EUC-KR", _korean), ("GBK", _chinese)):
        try:
            text = data.decode(superset(name))
        except UnicodeDecodeError:
            continue
        runs = [run for _, run in zip(range(_MOST_RUNS), _NOT_ASCII.finditer(text), strict=False)]
        total = sum(score(run[0][:100], _inside_word(run)) * len(run[0]) for run in runs)
        scores[name] = total / sum(len(run[0]) for run in runs)
    ranked = sorted(scores, key=lambda name: -scores[name])
    return [name for name in ranked if scores[name] >= 0.75 * scores[ranked[0]]]


def _inside_word(run: re.Match[str]) -> bool:
    before, after = run.string[run.start() - 1], run.string[run.end() : run.end() + 1]
    return before.isalpha() and after.islower()


def _western(run: str, inside_word: bool) -> float:
    if len(run) == 1:
        return float(run.isalpha() or run in _WESTERN_SIGNS)
    if len(run) > 3 or not all(letter.islower() or letter in _WESTERN_SIGNS for letter in run):
        return 0.3 if len(run) == 2 and run.isalpha() else 0.0
    return 1.0 if inside_word else 0.7


def _korean(run: str, inside_word: bool) -> float:
    """Hangul syllables of the basic set, and punctuation. Chinese reads as Hanja in part."""
    return _share_in_rows(run, "cp949", {*range(0xB0, 0xC9), 0xA1, 0xA3}) * (1 - inside_word / 2)


def _chinese(run: str, inside_word: bool) -> float:
    """The common characters of GB 2312. Korean reads as these too, so it wins a tie."""
    common = _share_in_rows(run, "gb18030", {*range(0xB0, 0xD8), *range(0xA1, 0xA4), 0xA6})
    rare = _share_in_rows(run, "gb18030", set(range(0xD8, 0xF8)))
    accented = _share_in_rows(run, "gb18030", {0xA8})
    return (0.99 * common + 0.6 * rare) * (1 - inside_word / 2) + 0.9 * accented


def _share_in_rows(run: str, codec: str, rows: set[int]) -> float:
    codes = [letter.encode(codec, "replace") for letter in run]
    return sum(code[0] in rows and code[-1] > 0xA0 for code in codes) / len(codes)

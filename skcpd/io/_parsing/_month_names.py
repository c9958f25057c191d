"""Put the names of months into English, from the Unicode tables that Babel ships."""

import re
import unicodedata
from collections import Counter
from functools import cache

from skcpd.io._parsing._date_fields import FILLERS, MONTH_NUMBERS, MONTHS

_LANGUAGES = (
    "de de_AT fr es it pt nl sv da nb fi is pl cs sk sl hr sr_Latn hu ro et lv lt ca tr "
    "el ru uk bg"
)
_WORD = re.compile(r"[^\W\d_]+")
_FULL_DATE = re.compile(r"\b\d\d?\b.*\b\d{4}\b")
_SHORTEST = 3  # letters in an abbreviation
# Twelve months, seven weekdays and a few small words, some of them in two forms.
_MAX_WORDS = 40
# Spreadsheets and typewriters spell some months in ways that the tables lack.
_OTHER_SPELLINGS = {"de": {"mrz": 3, "maerz": 3}, "de_AT": {"mrz": 3}, "es": {"set": 9}}


def in_english(cells: list[str]) -> list[str]:
    """``cells`` with English months and no weekdays, if one language names their months.

    Otherwise they are returned as they are. The whole column decides the language, as
    "listopad" is October in Croatian and November in Polish.
    """
    if not cells or max(map(len, _WORD.findall(cells[0])), default=0) < _SHORTEST:
        return cells
    words = set(_WORD.findall(" ".join(set(" ".join(cells).split()))))
    plain = {word: _plain(word) for word in words if len(words) <= _MAX_WORDS}
    # One word alone may be any label, such as "set 12".
    fewest = 1 if _FULL_DATE.search(cells[0]) else 2
    is_english = all(
        word in MONTH_NUMBERS or word in FILLERS or len(word) < _SHORTEST
        for word in plain.values()
    )
    if is_english or len(plain) < fewest:
        return cells
    months, fillers = _best_language(set(plain.values()))
    if len(set(months.values())) < fewest:
        return cells

    def translate(cell: str) -> str:
        # In "mar 3 ene" the first is Tuesday, so the last name is the month.
        names = [found for found in _WORD.finditer(cell) if plain[found[0]] in months]

        def replace(found: re.Match) -> str:
            word = plain[found[0]]
            if names and found.start() == names[-1].start():
                return MONTHS[months[word] - 1][:_SHORTEST]
            return "" if word in fillers else found[0]

        return _WORD.sub(replace, cell).strip(" ,")

    translated = {cell: translate(cell) for cell in set(cells)}
    return [translated[cell] for cell in cells]


def _best_language(words: set[str]) -> tuple[dict[str, int], frozenset[str]]:
    """The months among ``words`` in the language that knows most, and its other words.

    There are no months if two such languages disagree.
    """
    known = []
    for language in _LANGUAGES.split():
        months, fillers = _vocabulary(language)
        found = {word: months[word] for word in words if word in months}
        known.append(((len(found), len(words & fillers)), found, fillers))
    score, best, fillers = max(known, key=lambda each: each[0])
    is_agreed = all(found == best for each, found, _ in known if each == score)
    return best if is_agreed else {}, fillers


@cache
def _vocabulary(language: str) -> tuple[dict[str, int], frozenset[str]]:
    """Each name of a month and its abbreviations; and the other words in dates."""
    from babel import Locale

    locale = Locale.parse(language)
    forms = [(c, w) for c in ("format", "stand-alone") for w in ("wide", "abbreviated")]
    names = {
        (_plain(word), number)
        for context, width in forms
        for number, name in locale.months[context][width].items()
        for word in _WORD.findall(name)[-1:]
    }
    starts = {
        (name[:length], number)
        for name, number in names
        for length in range(_SHORTEST, len(name))
    }
    uses = Counter(start for start, _ in starts)
    months = {start: number for start, number in starts if uses[start] == 1}
    others = [name for c, w in forms for name in locale.days[c][w].values()]
    others += re.findall(r"'(.+?)'", locale.date_formats["long"].pattern)
    return (
        months | dict(names) | _OTHER_SPELLINGS.get(language, {}),
        frozenset(map(_plain, _WORD.findall(" ".join(others)))),
    )


def _plain(word: str) -> str:
    """In small letters, without accents, which capitals and old programs leave out."""
    letters = unicodedata.normalize("NFKD", word.upper().casefold())
    return "".join(each for each in letters if not unicodedata.combining(each))

"""A language's codes. eSpeak NG, num2words and MMS each have their own."""


def three_letter_codes(code: str) -> list[str]:
    """Those of ISO 639-3: the language's own, and for one such as `sw` that of its usual variety, `swh`."""
    import langcodes
    from langcodes.data_dicts import NORMALIZED_MACROLANGUAGES

    try:
        language = langcodes.Language.get(code.partition("-")[0])
        usual = [each for each, broader in NORMALIZED_MACROLANGUAGES.items() if broader == language.language]
        return [language.to_alpha3(), *usual]
    except (LookupError, ValueError):
        return []


def shortest_code(code: str) -> str:
    """`fr` for `fra`, `fr-be` and `fr`."""
    import langcodes

    try:
        return langcodes.standardize_tag(code.partition("-")[0], macro=True)
    except ValueError:
        return code

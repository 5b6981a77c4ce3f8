"""The words of follow-up in other languages, and words that were written without a space."""

import re
import unicodedata
from collections.abc import Collection

from subtyper.io.metadata.columns import words

# The larger languages of Europe, with Chinese, Japanese and Korean.
_ENGLISH = {
    "survival": "supervivencia sobrevida sobrevivencia survie sopravvivenza uberleben uberlebens "
    "ueberleben ueberlebens overleving overlevelse overlevnad выживаемость выживаемости 生存 "
    "przezycie przezycia 생존",
    "overall": "global globale gesamt общая общей 总 全",
    "time": "tiempo tempo temps zeit tijd tid duracion duree delai durata dauer время 时间 期間 期 "
    "czas 기간",
    "days": "dias jours giorni tage tagen dagen dage dagar дни дней 天 日数",
    "weeks": "semanas semaines settimane wochen weken 周",
    "months": "meses mois mesi monate monaten maanden месяцы месяцев mnd miesiace мес 月 개월",
    "years": "anos annees ans anni jahre jahren jaren годы лет 年",
    "date": "fecha data datum dato dt дата 日期 日",
    "death": "exitus muerte muerto muerta fallecido fallecida fallecimiento defuncion obito morte "
    "morto deces decede decedee mort decesso deceduto deceduta tod todes sterbe verstorben "
    "gestorben overleden overlijden dood mors смерть смерти умер умерла 死亡 zgon zgonu 사망",
    "alive": "vivo viva vivant vivante vivente lebt lebend levend levende жив жива 存活",
    "status": "estado estatus statut etat stato zustand статус 状态 状態 상태 여부",
    "event": "evento evenement ereignis событие",
    "censored": "censurado zensiert",
    "relapse": "recidiva recaida rechute recidive rezidiv recidiv recidief рецидив рецидива "
    "复发 再発",
    "progression": "progresion progressao progressione 进展",
    "metastasis": "metastase metastasen metastasi 转移",
    "disease": "enfermedad doenca maladie malattia krankheit krankheits 病",
    "free": "libre livre libera sans frei freies 无",
    "followup": "seguimiento seguimento suivi nouvelles nachbeobachtung nachbeobachtungs "
    "nachsorge наблюдения 随访",
    "contact": "contacto contato contatto kontakt контакта",
    "visit": "visita visite consulta revision controllo besuch",
    "last": "ultimo ultima dernier derniere dernieres letzter letzte letzten letztes laatste "
    "последнего 末次 最終",
    "diagnosis": "diagnostico diagnostic diagnosi diagnose erstdiagnose диагноза 诊断 确诊 診断",
    "surgery": "cirugia cirurgia chirurgie chirurgia intervento operatie операции 手术 手術",
    "patient": "paciente paziente proband patienten пациент 患者",
    "age": "edad idade alter leeftijd возраст 年龄 年齢",
    "sex": "sexo sexe sesso geschlecht geslacht пол 性别 性別",
    "birth": "nacimiento nascimento naissance nascita geburts geboorte birthday dob 出生",
    "of": "de del des du di da do della der von van la el",
    "in": "en em",
    "to": "hasta bis zum",
    "yes": "si sim oui ja да 是",
    "no": "nao nein nee nej нет 否",
}
_SHORTEST_PART = 2


def _folded(text: str) -> str:
    """Without accents."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))


_TRANSLATIONS = {
    _folded(word): english for english, others in _ENGLISH.items() for word in others.split()
}


def english_words(text: str, vocabulary: Collection[str] = ()) -> list[str]:
    """The words of a name or a value, in English where they are known.

    A word that consists wholly of known ones is split, as `OSmonth` and `Todesdatum` are.
    """
    parts = (part for word in words(_folded(text)) for part in _split(word, vocabulary) or [word])
    return [_TRANSLATIONS.get(part, part) for part in parts]


def _split(word: str, vocabulary: Collection[str]) -> list[str] | None:
    """The fewest known words that spell a word."""
    if len(word) > 60:
        return None
    best: dict[int, list[str]] = {0: []}
    for end in range(1, len(word) + 1):
        ways = [
            [*best[start], part]
            for start in best
            if _is_part(part := word[start:end], vocabulary, inside=start > 0 and end < len(word))
        ]
        if ways:
            best[end] = min(ways, key=len)
    return best.get(len(word))


def _is_part(part: str, vocabulary: Collection[str], inside: bool) -> bool:
    if part in ("to", "of", "in"):  # at an end they would split `statin` and `recto`
        return inside
    if part in _TRANSLATIONS:  # short words of so many languages would spell anything
        return not part.isascii() or (len(part) > _SHORTEST_PART and _TRANSLATIONS[part] != "of")
    return len(part) >= _SHORTEST_PART and part in vocabulary

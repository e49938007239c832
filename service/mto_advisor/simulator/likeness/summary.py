"""The simulated railway beside the recorded one, in a table and in words."""

from math import isnan

from mto_advisor.language import Language
from mto_advisor.reporting.findings import Figures, Finding
from mto_advisor.simulator.likeness.fitting import Likeness

_CLOSE_PCT = 15


def findings(likeness: Likeness, say: Language) -> list[Finding]:
    names = (
        say("Trips a day, both ways (fitted)", "Viagens por dia, nos dois sentidos (ajustado)"),
        say("Time in motion, h (fitted)", "Tempo em movimento, h (ajustado)"),
        say("Stops a trip", "Paradas por viagem"),
        say("Meets a trip", "Cruzamentos por viagem"),
        say("Wait for a meet, min", "Espera por cruzamento, min"),
        say("Transit time, h", "Tempo de trânsito, h"),
    )
    pairs = zip(likeness.recorded.figures, likeness.simulated.figures, strict=True)
    figures = {
        name: (a, b, 100 * (b / a - 1) if a else float("nan"))
        for name, (a, b) in zip(names, pairs, strict=True)
    }
    table = Figures(
        say("The simulated railway beside yours", "A ferrovia simulada ao lado da sua"),
        [
            "",
            say("Recorded", "Registrado"),
            say("Simulated", "Simulado"),
            say("Difference, %", "Diferença, %"),
        ],
        [
            [name, say.write(a, ".2f"), say.write(b, ".2f"), say.write(pct, "+z.0f")]
            for name, (a, b, pct) in figures.items()
        ],
    )
    said = say(
        "The log has {trips} whole trips. Their paces are taken as those of MTO 0.5.",
        "O registro tem {trips} viagens completas. O ritmo delas é tomado como o do MTO 0,5.",
        trips=len(likeness.recorded.whole),
    )
    if any(abs(pct) > _CLOSE_PCT or isnan(a) != isnan(b) for a, b, pct in figures.values()):
        caution = say(
            "Some figures differ by more than {close} %, so trust the results less. "
            "Are all loops and trains there?",
            "Alguns números diferem em mais de {close} %: confie menos nos resultados. "
            "Faltam pátios ou trens?",
            close=_CLOSE_PCT,
        )
        return [table, f"{said} {caution}"]
    return [table, said]

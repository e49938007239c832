"""`mto infer`."""

from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.cli.output import JsonFlag, print_json, print_table
from mto_advisor.contract.faults import quoted
from mto_advisor.errors import InputError
from mto_advisor.fuzzy.inference import RuleBase, infer, rule_base


def command(
    stops: Annotated[float, typer.Option(help="Mean stops per train.")],
    restrictions: Annotated[float, typer.Option(help="Speed restrictions in force.")],
    saturation: Annotated[float, typer.Option(help="Port saturation, in percent.")],
    config: Annotated[Path | None, typer.Option(help="Take the sets and rules from this file.")] = None,
    section: Annotated[str | None, typer.Option(help="Its section: ID or CORRIDOR/ID.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Run the fuzzy rule base once, on the published sets unless --config and --section are given."""
    if (config is None) != (section is None):
        raise InputError("--config and --section go together: give both or neither")
    run = infer if config is None or section is None else _configured(config, section).infer
    inference = run(stops, restrictions, saturation)
    if as_json:
        rules = [rule.model_dump() for rule in inference.rules]
        print_json({"crisp": inference.crisp, "mto": inference.mto, "rules": rules})
        return
    print_table(
        f"MTO {inference.mto:g} (crisp value {inference.crisp:.2f})",
        ("Restrictions", "Stops", "Saturation", "Then", "Strength"),
        [(r.restrictions, r.stops, r.saturation, r.then, f"{r.strength:.2f}") for r in inference.rules],
        left=4,
    )


def _configured(config: Path, name: str) -> RuleBase:
    from mto_advisor.importers.configuration import read_railway

    railway = read_railway(config, need_fuel=False)
    sections = {f"{c.id}/{section.id}": section for c in railway.corridors.values() for section in c.sections}
    found = [key for key, section in sections.items() if name in (key, section.id)]
    if len(found) != 1:
        fault = "is in several corridors" if found else f"is not in {config}"
        raise InputError(f"--section {quoted(name)} {fault}; give one of {', '.join(found or sections)}")
    return rule_base(railway.config.fuzzy, sections[found[0]])

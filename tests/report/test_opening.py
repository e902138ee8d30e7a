"""What the report says of trust, next steps and methods follows from the run."""

import json
import re
import shlex

import pytest
import typer

from bayeskappa.cli import build_app
from bayeskappa.report.sections import methods, next_steps, trust


def commands(run):
    return [command for _, command in next_steps.section(run).blocks[0].steps if command]


@pytest.mark.parametrize(
    ("verdict", "first"),
    [
        ({}, "check"),
        ({"converged": False}, "fit"),
        ({"method": "laplace", "approximate": True, "converged": False}, "fit"),
        ({"method": "update", "refit_due": True}, "fit"),
    ],
)
def test_the_steps_suit_the_verdict_and_are_commands_of_the_program(altered, verdict, first):
    program, words = (
        typer.main.get_command(build_app()),
        map(shlex.split, commands(altered(**verdict))),
    )
    parsed = [program.commands[name].make_context(name, rest) for _, name, *rest in words]
    assert parsed[0].info_name == first and all(one.params["output"] for one in parsed)


def test_a_changed_graph_gets_no_command_that_would_drop_the_change(altered):
    run = altered(converged=False)
    run.idata.attrs["graph_changes"] = json.dumps({"variables": ["bump"], "redefined": True})
    assert commands(run) == []
    assert "changed the PyMC model further (bump)" in methods.paragraph(run)


def test_what_rests_on_its_prior_is_named(altered):
    def widened(posterior):
        alpha = posterior["alpha"]
        return posterior.assign(alpha=0.3 + 0.27 * (alpha - alpha.mean()) / alpha.std())

    assert "α (" not in trust.section(altered()).blocks[-1].facts["The priors"]
    assert "α (90 %)" in trust.section(altered(edit=widened)).blocks[-1].facts["The priors"]


def test_the_methods_follow_the_model_and_list_just_what_they_cite(altered, rough_run):
    other = {
        "source": {"shape": "boatwright", "crack": "madariaga"},
        "path": {"alpha": 0.0, "spreading": [1.1, 0.5, 1.0]},
        "site": {"reference_amplification": "swiss-rock", "alpha": "path"},
    }
    cases = [
        (rough_run, ["Brune (1970)", "lateral variation of Q", "all stations is 1", "No-U-Turn"]),
        (
            altered(model=other, method="laplace", approximate=True, converged=False),
            ["Boatwright (1980)", "k = 0.21", "α fixed at 0.", "fixed at 1.1, 0.5 and 1."],
        ),
    ]
    for run, phrases in cases:
        _, quoted, _, references = methods.section(run).blocks
        assert [phrase for phrase in phrases if phrase not in quoted.text] == []
        assert f"PyMC {json.loads(run.idata.attrs['versions'])['pymc']}" in quoted.text
        cited = re.findall(r"([A-Z][\w-]+(?: et al\.| & \w+)?) \(?((?:19|20)\d\d)\)", quoted.text)
        names = {f"{who} ({year})" for who, year in cited}
        assert len(names) >= 5 and set(references.facts) == names | set(methods.BESIDE_FIGURES)
    assert "Swiss reference rock" in quoted.text and "No-U-Turn" not in quoted.text
    assert "depends on frequency" not in quoted.text  # the sites share an alpha of 0

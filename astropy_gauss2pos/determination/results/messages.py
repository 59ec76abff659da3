"""The words for each diagnostic."""

from ..model import Code, Diagnostic

_TEMPLATES = {
    Code.UNDETERMINED: "the arc allows very different orbits, so the elements are only an example",
    Code.UNEXPLAINED: (
        "no orbit was found that explains the data; the cause may be wrong observations, a second "
        "object, outgassing, or on a few scattered nights a search that missed"
    ),
    Code.UNEXPLAINED_BY_TWO_BODY: (
        "a two-body orbit does not explain the data; planets=True adds the planetary perturbations"
    ),
    Code.OUTLIER_IN_DOUBT: (
        "a site's whole night was rejected, but the data fit as well with another one left out; "
        "check the sites and times"
    ),
    Code.CLOSE_TO_PLANET: (
        "the body passes close to {planet}, which bends its path; pass planets=True"
    ),
    Code.NIGHTS_REJECTED: "rejected every observation on {nights} of {total} nights",
    Code.NO_REDUNDANCY: "three observations always fit, so nothing checks them",
    Code.RA_MAY_BE_HOURS: "every ra is under 24, and was taken as degrees; is it in hours?",
    Code.OBSERVATION_LEFT_OUT: (
        "left out observation {number} of {total} by time, which fits no likely orbit"
    ),
    Code.OUTLIERS_LEFT_OUT: "left out {rejected} of {total} observations, which a fit rejects",
    Code.ERRORS_WIDENED: (
        "no likely orbit fits within the errors, so they were taken {factor:.1f} times as large; "
        "check for a bad observation"
    ),
    Code.OTHER_SOLUTIONS_NOT_SAMPLED: (
        "quite different orbits may fit too, and are not sampled; more observations will tell"
    ),
    Code.FEW_EFFECTIVE_SAMPLES: (
        "the {count} samples have an effective size of only {effective:.0f}; trust the region "
        "only roughly"
    ),
    Code.PERTURBATIONS_UNKNOWN: (
        "planetary perturbations are not modelled, and outside the table of the planets their "
        "size is unknown"
    ),
    Code.PERTURBED_TRAJECTORY_FAILS: "with planetary perturbations, {cause}; fit with planets=True",
    Code.PERTURBATIONS_EXCEED_ELLIPSE: (
        "planetary perturbations would move {moved} of {total} positions out of their error "
        "ellipse, by up to {arcsec:.2g} arcsec; fit with planets=True"
    ),
}


def _text(diagnostic: Diagnostic) -> str:
    code, facts = diagnostic
    text = _TEMPLATES[code].format_map(facts)
    if code is Code.NIGHTS_REJECTED and (ends := [x for x in ("first", "last") if facts[x]]):
        text += f", including the {' and the '.join(ends)}"
    return text


def message(*diagnostics: Diagnostic) -> str:
    return "; ".join(map(_text, diagnostics))

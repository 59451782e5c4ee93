"""Opening the model that a run has stored. Its kind decides the class that reads it."""

from dataclasses import replace

from ..core.errors import InputError
from ..core.plugins import load_plugin
from ..runs.run import MODEL, Run
from ..runs.schema import unpacked
from .gridded.stored import StoredGridModel
from .station.stored import StoredRecordModel
from .stored import StoredModel


def stored_model_of(run: Run, source: str) -> StoredModel:
    """Open a run's model. `source` names the run in messages."""
    if run.model is None:
        cause = f"lacks its {MODEL}" if run.record.expected else "was planned by a release that stored no model"
        raise InputError(f"{source} {cause}. Plan it again from its study.toml, with another --out.")
    with unpacked(run.model, source, MODEL) as saved:
        stored_class: type[StoredModel] = StoredGridModel if run.record.records is None else StoredRecordModel
        if "kind" in saved:
            stored_class = load_plugin("models", str(saved["kind"])).stored_class
        model = stored_class.read(saved)
    return replace(model, sites=replace(model.sites, telemetry=run.telemetry))

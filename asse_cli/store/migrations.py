"""Older manifests in today's format. Reading changes nothing on disk."""

from typing import Any

from asse_cli.digests import digest

FORMAT_1_PARTS = {
    "the version of asse": "revision",
    "the case": "case",
    "a series file": "series",
    "network.edit": "edit",
    "the rounds of enrichment": "rounds",
    "the sweep": "sweep",
    **{f"the {stage} stage": "previous" for stage in ("sample", "solve-opf", "fit", "evaluate")},
}


def migrated(manifest: dict[str, Any]) -> dict[str, Any]:
    """Format 1 named a fingerprint's parts in English, kept the report's in its details, and recorded no study."""
    if manifest["format"] != 1:
        return manifest
    stages, study = manifest["stages"], {"the rounds of enrichment": digest([])}
    for name in ("sample", "solve-opf", "fit", "evaluate"):
        study = {f"the {name} stage": digest(stages.get(name, {}).get("parts", {}) | study)}
    for record in stages.values():
        parts = record["parts"] | record["details"].pop("sources", {})
        record["parts"] = {FORMAT_1_PARTS.get(name, name): value for name, value in parts.items()}
    return manifest | {"format": 2, "study": study["the evaluate stage"]}

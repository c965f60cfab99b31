"""More lines of the tables in ``compatibility``."""

MOVED_MODULES: dict[str, str] = {
    # Frozen in tests/released.
    "io.assembly": "io.audit",
    "io.cells": "io.text.numbers",
    "io.delimited": "io.text.delimited",
    "io.ecg.beat_file": "io.ecg.recording",
    "io.ecg.ecg_reader": "io.ecg.reader",
    "io.ecg.losses": "io.ecg.recording",
    "io.flags": "io.table.columns",
    "io.formats.wfdb_annotations": "io.formats.wfdb",
    "io.names": "io.text.names",
    "io.options": "io.source",
    "io.sections": "io.formats.text",
    "io.subjects": "io.table.recordings",
    "io.tabular": "io.table.recordings",
    "io.waves": "signals.waves",
    "io.wfdb_annotations": "io.formats.wfdb",
    # Not frozen: these can go once nothing in the package imports them.
    "io.binary_tables": "io.output",
    "io.ecg.channel": "signals.channel",
    "io.ecg.filter_bank": "signals.ecg.filter_bank",
    "io.formats.wfdb_header": "io.formats.wfdb",
    "io.table.names": "io.text.names",
}
MOVED_NAMES: dict[str, str] = {
    # Frozen in tests/released.
    "io.source.SECONDS_PER": "core.spellings.SECONDS_PER",
    "io.text.decode": "io.text.encodings.decode",
    "io.text.names.UNITS": "io.text.units.UNITS",
    "io.text.names.unit_of": "io.text.units.unit_of",
    "io.text.numbers.parse_times": "io.text.clocks.parse_times",
    # Not frozen.
    "core.spellings.some_of": "core.notes.some_of",
    "io.formats.wfdb_annotations.is_header": "io.formats.wfdb.is_header",
}

"""Where each module and name of an earlier release is now. New code uses the names on the right."""

MODULES = {
    "figures.alerts": "figures.measured.alerts",
    "figures.cost": "figures.paper.cost",
    "figures.detection": "figures.measured.detection",
    "figures.inspirals": "figures.paper.inspirals",
    "figures.measured_reach": "figures.measured.reach",
    "figures.overlaps": "figures.paper.overlaps",
    "figures.populations": "figures.paper.populations",
    "figures.rates": "figures.paper.rates",
    "figures.robustness": "figures.measured.robustness",
    "figures.sensitivity": "figures.paper.sensitivity",
    "figures.warning": "figures.paper.warning",
    "followup.alert": "watch.alert",
    "followup.alert_log": "watch.log",
    "followup.coherent": "coherent.estimate",
    "followup.coherent_alarms": "deep.false_alarms",
    "followup.deep": "deep.search",
    "followup.demodulation": "coherent.demodulation",
    "followup.envelope": "coherent.envelope",
    "followup.excision": "conditioning.excision",
    "followup.ladder": "coherent.ladder",
    "followup.loud_sources": "coherent.loud_sources",
    "followup.neighbourhood": "coherent.neighbourhood",
    "followup.null_stream": "coherent.null_stream",
    "followup.seeds": "coherent.seeds",
    "followup.sky": "sky.posterior",
    "followup.sky_fit": "sky.fit",
    "followup.sky_kernels": "sky.kernels",
    "followup.sky_map": "sky.healpix",
    "followup.sky_track": "sky.track",
    "followup.subband_filter": "coherent.subband_filter",
    "followup.subbands": "coherent.subbands",
    "followup.subtraction": "coherent.subtraction",
    "followup.watch": "watch.watcher",
    "followup.watch_folder": "watch.folder",
    "followup.watch_lock": "coherent.ladder",
    "followup.watch_loop": "watch.loop",
    "followup.watch_rehearsal": "watch.rehearsal",
    "followup.watch_scan": "watch.scan",
    "followup.watch_stream": "conditioning.causal",
    "io.frame_file": "io.formats.frame_file",
    "io.frame_strain": "io.formats.frame_strain",
    "io.hdf5_file": "io.formats.hdf5_file",
    "io.hdf5_strain": "io.formats.hdf5_strain",
    "io.text_strain": "io.formats.text_strain",
    "search.baseband": "conditioning.baseband",
    "search.conditioning": "conditioning.blocks",
    "search.consistency": "_ranking.vetoes",
    "search.gating": "conditioning.gating",
    "search.hough": "hough.transform",
    "search.limits": "limits",
    "search.lines": "conditioning.lines",
    "search.running_sums": "hough.running_sums",
    "search.shifted": "hough.shifted",
    "search.spectra": "conditioning.spectra",
    "search.tiles": "hough.tiles",
    "search.tracks": "hough.tracks",
    "search.whitening": "conditioning.whitening",
    "study.campaigns.matching": "_released.matching",
}
"""A released module's path, and the module that it is now."""

PACKAGES = ("followup",)
"""Released folders that are gone, and serve only as the start of a path in `MODULES`."""

_RANKING = "_released.ranking"
NAMES = {
    "_ranking.vetoes": {"unevenness": _RANKING},
    "coherent.estimate": {"steady_strength": _RANKING},
    "coherent.loud_sources": {"is_left_over": _RANKING},
    "coherent.seeds": {"faint_seeds": "_released.wrappers"},
    "coherent.subbands": {"lay_out": "_released.wrappers"},
    "coherent.subtraction": dict.fromkeys(("cycles_apart", "cycles_between"), _RANKING),
    "conditioning.whitening": {
        "cut_segments": "_released.wrappers",
        "squared_magnitude": "conditioning._segments",
    },
    "deep.faint": {"SAME_PEAK": _RANKING},
    "deep.heavy": {"HeavySearch": _RANKING},
    "deep.rows": {"track_row": f"{_RANKING}:estimate_row", "merger_row": _RANKING},
    "deep.search": {"search_deeply": _RANKING},
    "mergers.sifting": dict.fromkeys(("SAME_MERGER", "LEFT_OVER"), _RANKING),
    "search.false_alarms": {"too_few_for": _RANKING}
    | dict.fromkeys(("Background", "BACKGROUND_LEVELS", "too_many_for"), "_ranking.background"),
    "search.selection": {"short_stretches": "_ranking.vetoes"},
    "search.incoherent": dict.fromkeys(("Findings", "search_window", "track_row", "flags_of"), _RANKING)
    | {"BACKGROUND_LEVELS": "_ranking.background"},
    "coherent.neighbourhood": {"bent_phase": "coherent.phase_basis", "moved": "_released.wrappers"},
    "sky.track": {
        "clear_cells": "coherent.neighbourhood",
        "moved_chirp": "_released.wrappers",
        "near_other_sources": "coherent.neighbourhood",
        "phase_basis": "_released.wrappers",
    },
    "search.windows": {"union": "_released.wrappers"},
    "study.campaigns.trials.blind": {"MATCH_BINS": "_released.matching"},
    "study.jobs": {"Campaign": "_released.jobs", "TableRule": "_released.jobs"},
}
"""For each of today's modules, the names that have left it and the module that holds each now.

A new name follows a colon.
"""

"""A notice as an IGWN alert (igwn-gwalert-schema), with the predictions that the schema has no field for."""

import base64
from datetime import UTC, datetime
from typing import Any

from chirptrack.sky.healpix import utc_text
from chirptrack.watch.watcher import MONTH, Notice

Alert = dict[str, Any]
CREDIBLE_LEVEL = 0.9


def alert_of(notice: Notice, replay: bool) -> Alert:
    """The alert's JSON. A replay dates it by the data, so that every replay gives the same bytes."""
    now = datetime.now(UTC).replace(tzinfo=None).isoformat(timespec="milliseconds")
    sky = notice.sky
    alert: Alert = {
        "alert_type": "RETRACTION" if sky is None else "EARLYWARNING",
        "superevent_id": notice.name,
        "sequence": notice.sequence,
        "time_created": f"{utc_text(notice.data_end) if replay else now}Z",
        "data_end_gps": notice.data_end,
    }
    if sky is None:
        return alert | {"urls": {}, "external_coinc": None, "event": None}
    return alert | {
        "merger_time": sky.merger_time.mean,
        "merger_time_error": sky.merger_time.error,
        "merger_time_interval_90": list(sky.merger_time.interval(CREDIBLE_LEVEL)),
        "chirp_mass": sky.chirp_mass.mean,
        "chirp_mass_error": sky.chirp_mass.error,
        "distance": sky.distance.mean,
        "distance_error": sky.distance.error,
        "snr": sky.snr,
        "sky_area_90": sky.area(CREDIBLE_LEVEL),
        "urls": {},
        "external_coinc": None,
        "event": {
            "time": f"{utc_text(sky.merger_time.mean)}Z",
            "far": notice.far,
            "significant": notice.far <= 1 / MONTH,
            "instruments": list(sky.detectors),
            "group": "CBC",
            "pipeline": "chirptrack",
            "search": "EarlyWarning",
            "classification": {},
            "properties": {},
            "mchirp_source": None,
            "duration": None,
            "central_frequency": None,
            "skymap": base64.b64encode(sky.fits(notice.name)).decode(),
        },
    }


def stem_of(alert: Alert) -> str:
    """The name of an alert's files, less their endings."""
    return f"{alert['superevent_id']}-{alert['sequence']:03d}"


def describe(alert: Alert) -> str:
    """An alert in one line."""
    if alert["event"] is None:
        return f"{stem_of(alert)}: retracted at GPS {alert['data_end_gps']:.0f}"
    left = alert["merger_time"] - alert["data_end_gps"]
    wait = (
        f"{left / 3600:.2f} h" if left >= 3600 else f"{left / 60:.1f} min" if left >= 60 else f"{left:.1f} s"
    )
    return (
        f"{stem_of(alert)}: merger in {wait}, at GPS {alert['merger_time']:.2f} +- "
        f"{alert['merger_time_error']:.2g}; chirp mass {alert['chirp_mass']:.5f}; SNR {alert['snr']:.1f}; "
        f"{float(format(alert['sky_area_90'], '.3g')):g} deg^2"
    )

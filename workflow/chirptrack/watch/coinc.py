"""An alert as a LIGO_LW `coinc.xml`, the form in which follow-up tools read a candidate."""

import io
from typing import Any

from chirptrack import __version__
from chirptrack.physics import inspiral
from chirptrack.watch.alert import Alert


def coinc_xml(alert: Alert) -> bytes:
    """One coincidence. Masses are in the detector's frame, and all times are at the Earth's centre."""
    from igwn_ligolw import ligolw, lsctables

    snrs, chirp_mass, ratio = alert["detector_snrs"], alert["chirp_mass"], alert["mass_ratio"]
    heavier, lighter = map(float, inspiral.component_masses(chirp_mass, ratio))
    seconds, fraction = divmod(alert["merger_time"], 1)
    names, far, total = ",".join(sorted(snrs)), alert["event"]["far"], heavier + lighter
    found = {"end_time": int(seconds), "end_time_ns": int(fraction * 1e9), "mchirp": chirp_mass}
    binary = {"mass1": heavier, "mass2": lighter, "mtotal": total, "eta": heavier * lighter / total**2}
    binary |= {
        f"spin{body}{axis}": alert["chi_eff"] if axis == "z" else 0.0 for body in "12" for axis in "xyz"
    }
    tables: dict[Any, list[dict[str, Any]]] = {
        lsctables.ProcessTable: [{"program": "chirptrack", "version": __version__, "ifos": names}],
        lsctables.TimeSlideTable: [{"instrument": name, "offset": 0.0} for name in snrs],
        lsctables.CoincDefTable: [
            {
                "search": "inspiral",
                "search_coinc_type": 0,
                "description": "sngl_inspiral<-->sngl_inspiral coincidences",
            }
        ],
        lsctables.CoincTable: [{"instruments": names, "nevents": len(snrs)}],
        lsctables.CoincInspiralTable: [
            found
            | {
                "ifos": names,
                "mass": total,
                "snr": alert["snr"],
                "combined_far": far,
                "false_alarm_rate": far,
            }
        ],
        lsctables.SnglInspiralTable: [
            found | binary | {"event_id": index, "ifo": name, "snr": snr, "search": alert["event"]["search"]}
            for index, (name, snr) in enumerate(snrs.items())
        ],
        lsctables.CoincMapTable: [
            {"table_name": "sngl_inspiral", "event_id": index} for index in range(len(snrs))
        ],
    }
    document = ligolw.Document()
    root = document.appendChild(ligolw.LIGO_LW())
    for kind, rows in tables.items():
        table = root.appendChild(kind.new())
        unset = {name: 0 if name.endswith("_id") else None for name in table.columnnames}
        table.extend(table.RowType(**unset | row) for row in rows)
    text = io.StringIO()
    document.write(text)
    return text.getvalue().encode()

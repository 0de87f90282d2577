"""Download the strain around a published event from the Gravitational Wave Open Science Center."""

from chirptrack.errors import InputError

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_REMEDY = "Check the names and the network, or download the files yourself and give them as `strain`."


def download_strain(event: str, detector: str, duration: int, host: str = "https://gwosc.org") -> bytes:
    """One detector's HDF5 file, at 4096 Hz."""
    import requests
    from gwosc.locate import get_event_urls

    wanted = f"{duration} s of {detector} around {event}"
    try:
        urls = get_event_urls(event, detector=detector, duration=duration, host=host)
        if not urls:
            raise ValueError("there is no such file")
        response = requests.get(urls[0], timeout=60)
        response.raise_for_status()
    except (requests.RequestException, ValueError) as error:
        raise InputError(f"cannot download {wanted} from {host}: {error}. {_REMEDY}") from None
    if not response.content.startswith(_HDF5_SIGNATURE):
        raise InputError(f"{urls[0]}, given for {wanted}, is not an HDF5 file. {_REMEDY}")
    return response.content

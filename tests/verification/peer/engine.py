"""OpenSeesPy as `ops`, or `ops = None` and the reason in `MISSING`."""

try:
    import openseespy.opensees as ops

    MISSING = ""
except (ImportError, RuntimeError) as error:  # RuntimeError: installed, but a system library is absent
    ops = None
    MISSING = f"OpenSeesPy cannot be imported (on Debian it needs libopenblas0-pthread): {error}"

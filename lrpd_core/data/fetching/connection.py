"""Why a host gave no answer, in words that say what to do."""

TIMEOUT_SECONDS = 10


def connection_problem(host: str, error: OSError) -> str:
    """Never quotes the error, which can hold a proxy's address and password."""
    from curl_cffi.requests import exceptions

    said = str(error).lower()
    if isinstance(error, exceptions.ProxyError) or "proxy" in said or "connect tunnel" in said:
        return proxy_problem(host, wants_login="response 407" in said)
    if isinstance(error, exceptions.SSLError):
        return (
            f"The secure connection to {host} failed, or its certificate can't be verified. If "
            "your firm inspects web traffic, set CURL_CA_BUNDLE to the file of its root "
            "certificate, which IT can give you."
        )
    silent = isinstance(error, exceptions.Timeout)
    return (
        f"{host} can't be reached{f': no answer in {TIMEOUT_SECONDS} seconds' if silent else ''}. "
        "Check the network connection, and set HTTPS_PROXY if your firm uses a proxy."
    )


def proxy_problem(host: str, *, wants_login: bool) -> str:
    if wants_login:
        return "The proxy wants a login. Set HTTPS_PROXY to http://USER:PASSWORD@HOST:PORT."
    return f"The proxy didn't connect to {host}. Check HTTPS_PROXY, or ask IT to allow {host}."

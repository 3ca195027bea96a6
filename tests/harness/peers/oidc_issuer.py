"""An OpenID Connect issuer on a loopback port."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from joserfc import jwk, jws

AUDIENCE = "the-gateway"


def new_key(key_id, kind="EC", size="P-256"):
    return jwk.generate_key(kind, size, {"kid": key_id})


class Issuer:
    """It signs with the first of `keys`. `described` is its discovery document, and `status` that of every reply."""

    def __init__(self):
        issuer = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                issuer.requests.append(self.path)
                keys = {"keys": [{"kty": "unheard of"}, *(key.as_dict(private=False) for key in issuer.keys)]}
                document = {"/realm/.well-known/openid-configuration": issuer.described, "/keys": keys}[self.path]
                self.send_response(issuer.status)
                self.end_headers()
                self.wfile.write(json.dumps(document).encode())

            def log_message(self, *_):
                pass

        self._http = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        origin = f"http://127.0.0.1:{self._http.server_port}"
        self.url = f"{origin}/realm"
        self.described = {"issuer": self.url, "jwks_uri": f"{origin}/keys"}
        self.settings = {"oidc_issuer": self.url, "oidc_audience": AUDIENCE}
        self.keys, self.requests, self.status = [new_key("first")], [], 200

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        self._http.shutdown()
        self._http.server_close()

    def jwt(self, sub="ines", key=None, alg="ES256", header=None, **claims):
        """A claim of None is left out."""
        key = key or self.keys[0]
        claims = {"iss": self.url, "aud": AUDIENCE, "sub": sub, "exp": time.time() + 7200} | claims
        payload = json.dumps({name: value for name, value in claims.items() if value is not None})
        return jws.serialize_compact({"alg": alg, "kid": key.kid} | (header or {}), payload, key, algorithms=[alg])

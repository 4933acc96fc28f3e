"""console"""

from fastapi import FastAPI

from subpenny.runtime.server import Server


def install(app: FastAPI, server: Server) -> None:
    pass

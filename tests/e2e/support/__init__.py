"""What the end-to-end tests share: a simulated node, PostgreSQL, and the program under test."""

from .case import TestCase
from .certificates import Authority, Certificate
from .devnet import ALICE, BOB, Devnet, RpcError
from .monitor import Metrics, Monitor, Response
from .network import free_port
from .postgres import Database, Postgres
from .process import BUILD, ROOT, Process
from .receiver import Post, Receiver
from .waiting import wait_until

__all__ = [
    "ALICE",
    "BOB",
    "BUILD",
    "ROOT",
    "Authority",
    "Certificate",
    "Database",
    "Devnet",
    "Metrics",
    "Monitor",
    "Post",
    "Postgres",
    "Process",
    "Receiver",
    "Response",
    "RpcError",
    "TestCase",
    "free_port",
    "wait_until",
]

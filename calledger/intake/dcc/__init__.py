"""Reading PTB's Digital Calibration Certificate, schema 2.4 to 3.3."""

from calledger.intake.dcc.certificate import read_dcc
from calledger.intake.dcc.model import Dcc, DccPoint

__all__ = ["Dcc", "DccPoint", "read_dcc"]

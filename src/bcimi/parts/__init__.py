"""The parts that decoders are made of. `bcimi.Chain` joins them."""

from bcimi.engine.stages import Stage
from bcimi.parts.align import Align
from bcimi.parts.band_covariances import BandCovariances
from bcimi.parts.burg import Burg
from bcimi.parts.calibration import Calibration
from bcimi.parts.checks import check_part
from bcimi.parts.commands import Commands
from bcimi.parts.fill_gaps import FillGaps
from bcimi.parts.high_pass import HighPass
from bcimi.parts.log_power import LogPower
from bcimi.parts.max_information import MaxInformation
from bcimi.parts.notch import Notch
from bcimi.parts.part import Part, Tags
from bcimi.parts.readout import Readout
from bcimi.parts.reference import Reference
from bcimi.parts.regress_out import RegressOut
from bcimi.parts.reject_artifacts import RejectArtifacts
from bcimi.parts.remove_hum import RemoveHum
from bcimi.parts.repair_channels import RepairChannels
from bcimi.parts.tangent import Tangent

__all__ = [
    "Align",
    "BandCovariances",
    "Burg",
    "Calibration",
    "Commands",
    "FillGaps",
    "HighPass",
    "LogPower",
    "MaxInformation",
    "Notch",
    "Part",
    "Readout",
    "Reference",
    "RegressOut",
    "RejectArtifacts",
    "RemoveHum",
    "RepairChannels",
    "Stage",
    "Tags",
    "Tangent",
    "check_part",
]

from lrpd_core.portfolio.optimise.constraints import Constraints, Range

Request = Constraints
__all__ = ["Range", "Request"]

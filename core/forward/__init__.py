"""The magnetic anomaly of bodies drawn as polygons.

>>> from maglens.core.geomagnetic import Direction
>>> dike = Body([rectangle(0, 0, 50, 500)], top=100, bottom=600, susceptibility=0.1, dip=60)
>>> total_field_anomaly([dike], [0, 200], 0, Direction(50, 3)).round()
array([137.,  23.])
"""

from .bodies import Body, rectangle, total_field_anomaly, with_noise

__all__ = ["Body", "rectangle", "total_field_anomaly", "with_noise"]

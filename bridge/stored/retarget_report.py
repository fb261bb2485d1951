"""The last retarget's report. `retarget.py` registers it."""

from dataclasses import asdict

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, IntProperty, StringProperty

from ...motion.retarget.report import RetargetReport


class LIMBWISE_PG_retarget_fault(bpy.types.PropertyGroup):
    label: StringProperty(name="Fault", description="What looks wrong")
    frame_start: IntProperty(name="Start", description="Its first frame")
    frame_end: IntProperty(name="End", description="Its last frame")
    frame: IntProperty(name="Worst Frame", description="The frame on which it shows most")
    amount: FloatProperty(name="Amount", description="How far, or how deep")


class LIMBWISE_PG_retarget_report(bpy.types.PropertyGroup):
    action: StringProperty(name="Action", description="The action that was made")
    frame_start: IntProperty(name="Start", description="Its first frame")
    frame_end: IntProperty(name="End", description="Its last frame")
    capture_rate: FloatProperty(name="Capture Rate", description="The source's frames per second")
    rate: FloatProperty(name="Rate", description="Frames per second at which it plays true")
    plants: IntProperty(name="Plants", description="How many heel and toe plants were found")
    mean_drift: FloatProperty(name="Drift", description="How far a plant strays, on average")
    worst_drift: FloatProperty(name="Worst Drift", description="How far the worst plant strays")
    depth: FloatProperty(name="Below Floor", description="The depth of the deepest heel or toe")
    angle_change: FloatProperty(name="Angle Change", description="Mean correction of a joint")
    notes: StringProperty(name="Notes", description="What was assumed or left out, a line each")
    warnings: StringProperty(name="Warnings", description="What needs a look, a line each")
    slide: FloatProperty(name="Foot Slide", description="Mean speed of the foot that is stood on")
    source_slide: FloatProperty(name="Source's Slide", description="The same in the source")
    under_floor: FloatProperty(name="Under Floor", description="The depth of the deepest skin")
    source_under_floor: FloatProperty(name="Source's Depth", description="The same in the source")
    inside_body: FloatProperty(name="Inside Body", description="How deep a limb gets in the body")
    source_inside_body: FloatProperty(name="Source's Overlap", description="The same in the source")
    faults: CollectionProperty(
        name="Faults", description="The frames that look wrong", type=LIMBWISE_PG_retarget_fault
    )
    converged: BoolProperty(
        name="Converged", description="The solver had settled on every frame", default=True
    )
    lead_frames: IntProperty(name="Lead", description="Frames of a calibration pose at the start")

    def store(self, report: RetargetReport) -> None:
        fields = asdict(report)
        self.faults.clear()
        for fault in fields.pop("faults"):
            stored = self.faults.add()
            for name, value in fault.items():
                setattr(stored, name, value)
        for name, value in fields.items():
            setattr(self, name, "\n".join(value) if isinstance(value, list) else value)

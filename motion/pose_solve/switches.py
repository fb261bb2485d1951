"""The parts of natural posture, each with a switch. No numpy: Blender reads it on enabling."""

# By property name: the label, and what it does.
SWITCHES = {
    "use_balance": ("Balance", "Lean the trunk to stay over the locked feet, as a squat does"),
    "use_hanging_arms": ("Hanging Arms", "Arms that hang go on hanging as the trunk leans"),
    "use_level_head": ("Level Head", "Keep the head from tipping with the trunk"),
    "use_shoulders": ("Shoulders", "Lift the shoulder with a hand that goes overhead"),
    "use_level_feet": ("Level Feet", "A foot that is moved keeps its tilt and heading"),
    "use_swivel": ("Swivel", "Dragging an elbow or knee swings it round, and the limb's end stays"),
    "use_clearance": ("Avoid Body", "Keep arms out of the trunk, head and legs, and legs apart"),
    "use_floor": ("Avoid Floor", "Keep the parts that move above the floor"),
}
ALL_SWITCHES = frozenset(SWITCHES)

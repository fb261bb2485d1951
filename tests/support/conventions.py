"""One skeleton in each of many conventions, with its right map (model-labelled)."""

# ruff: noqa: E501  (a chain reads best on one line)

from .skeletons import hand, outline, strand

CAPITALS = ("Thumb", "Index", "Middle", "Ring", "Pinky")
SHORT = ("Thumb", "Index", "Mid", "Ring", "Pinky")
LR, lr = ("L", "R"), ("l", "r")

MIXAMO = f"""
@Hips 0 0 99 hips
 @{{}}UpLeg 9 0 93 thigh > @{{}}Leg 9 -1 52 shin > @{{}}Foot 9 2 9 foot
  @{{}}ToeBase 9 -11 1 toe > @{{}}Toe_End 9 -20 1
 @Spine 0 1 109 spine.1 > @Spine1 0 2 121 spine.2 > @Spine2 0 3 134 spine.3
  @Neck 0 3 149 neck.1 > @Head 0 1 159 head > @HeadTop_End 0 -3 180
  @{{}}Shoulder 6 3 143 clavicle > @{{}}Arm 18 3 142 upper_arm > @{{}}ForeArm 44 3 142 forearm
   @{{}}Hand 70 2 142 hand
{hand(4, "@{}HandFINGER#", words=CAPITALS, joints=4)}
"""

GENESIS = f"""
hip 0 0 103 hips
 pelvis 0 0 105
  {{}}ThighBend 8 0 95 thigh > {{}}ThighTwist 8.6 -0.4 75 > {{}}Shin 9 0 51 shin > {{}}Foot 10 3 7 foot
   {{}}Metatarsals 10 2 6
   {{}}Heel 10 5 4
   {{}}Toe 12 -9 2 toe
    {{}}BigToe 9 -12 2 > {{}}BigToe_2 9 -14 2
    {{}}SmallToe1 11 -12 2 > {{}}SmallToe1_2 11 -14 2
    {{}}SmallToe2 13 -11 2 > {{}}SmallToe2_2 13 -13 2
 abdomenLower 0 -1 105 spine.1 > abdomenUpper 0 -1 113 spine.2 > chestLower 0 0 121 spine.3
  {{}}Pectoral 4 -3 128
  chestUpper 0 3 134 spine.4
   neckLower 0 3 151 neck.1 > neckUpper 0 2 155 neck.2 > head 0 2 160 head
    {{}}Eye 3 -7 166
    upperFaceRig 0 -2 165 > Nose 0 -10 163
   {{}}Collar 3 2 144 clavicle > {{}}ShldrBend 16 3 142 upper_arm > {{}}ShldrTwist 28 3.4 142
    {{}}ForearmBend 43 4 142 forearm > {{}}ForearmTwist 56 3 142 > {{}}Hand 70 2 142 hand
{hand(5, "{}FINGER#", words=SHORT, palm="{}CarpalFINGER")}
"""

UNREAL = f"""
root 0 0 0 root
 ik_foot_root 0 0 0 > ik_foot_{{}} 14 1 8
 ik_hand_root 0 0 0 > ik_hand_gun -70 2 142 > ik_hand_{{}} 70 2 142
 center_of_mass 0 0 0
 pelvis 0 -2 96 hips
  thigh_{{}} 10 -2 93 thigh
   thigh_twist_01_{{}} 11 -2 79
   thigh_twist_02_{{}} 11.5 -2 65 > thigh_twistCor_02_{{}} 11.5 -2 65
   calf_{{}} 12 -2 50 shin
    calf_twist_01_{{}} 13.5 0 22
    calf_correctiveRoot_{{}} 12 -2 50 > calf_knee_{{}} 12 -7 50
    foot_{{}} 14 1 8 foot
     ankle_fwd_{{}} 14 -4 9
     ball_{{}} 16 -14 1 toe
  spine_01 0 -2 99 spine.1 > spine_02 0 -4 106 spine.2 > spine_03 0 -4 113 spine.3
   spine_04 0 -3 122 spine.4 > spine_05 0 0 140 spine.5
    neck_01 0 2 152 neck.1 > neck_02 0 1 157 neck.2 > head 0 0 162 head
    clavicle_{{}} 1.5 2 145 clavicle
     clavicle_scap_{{}} 9 8 143
     upperarm_{{}} 18 3 142 upper_arm
      upperarm_twist_01_{{}} 27 3 142
      upperarm_twist_02_{{}} 36 3 142 > upperarm_bicep_{{}} 36 0 142
      lowerarm_{{}} 45 4 142 forearm
       lowerarm_twist_01_{{}} 62 3 142
       hand_{{}} 70 2 142 hand
        weapon_{{}} 76 0 139
        wrist_inner_{{}} 70 2 139
{hand(8, "FINGER_0#_{}", words=[w.lower() for w in CAPITALS], palm="FINGER_metacarpal_{}")}
"""

VROID = f"""
Root 0 0 0 root > J_Bip_C_Hips 0 0 95 hips
{strand(1, "J_Sec_{}_SkirtFront", (6, -9, 92), (2, -4, -19), 5)}
{strand(1, "J_Sec_{}_SkirtSide", (14, 0, 92), (5, 0, -19), 5)}
{strand(1, "J_Sec_{}_SkirtBack", (6, 9, 92), (2, 4, -19), 5)}
 J_Bip_{{}}_UpperLeg 8 0 91 thigh > J_Bip_{{}}_LowerLeg 8 0.5 54 shin > J_Bip_{{}}_Foot 8 3 10 foot
  J_Bip_{{}}_ToeBase 8 -8 4 toe
 J_Bip_C_Spine 0 -1 100 spine.1 > J_Bip_C_Chest 0 -2 112 spine.2 > J_Bip_C_UpperChest 0 0 127 spine.3
  J_Sec_{{}}_Bust1 5 -6 127 > J_Sec_{{}}_Bust2 7 -11 127
  J_Bip_C_Neck 0 3 145 neck.1 > J_Bip_C_Head 0 2 153 head
   J_Adj_{{}}_FaceEye 2 -2 159
{strand(3, "J_Sec_{}_Hair", (10, 5, 167), (3, 1, -20), 6)}
{strand(3, "HairJoint-back", (0, 10, 165), (0, 2, -12), 5)}
  J_Bip_{{}}_Shoulder 2 2 143 clavicle > J_Bip_{{}}_UpperArm 11 2 142 upper_arm
   J_Bip_{{}}_LowerArm 34 2 142 forearm > J_Bip_{{}}_Hand 56 2 142 hand
{hand(4, "J_Bip_{}_FINGER#", (56, 2, 142), (*CAPITALS[:4], "Little"))}
"""

CHARACTER_CREATOR = f"""
CC_Base_BoneRoot 0 0 0 root > CC_Base_Hip 0 0 98 hips
 CC_Base_Pelvis 0 0 98 > CC_Base_{{}}_Thigh 9 0 95 thigh
  CC_Base_{{}}_ThighTwist01 9 0 95 > CC_Base_{{}}_ThighTwist02 9 0 73
  CC_Base_{{}}_Calf 9 0 51 shin
   CC_Base_{{}}_KneeShareBone 9 0 51
   CC_Base_{{}}_CalfTwist01 9 0 51 > CC_Base_{{}}_CalfTwist02 9 1.5 29
   CC_Base_{{}}_Foot 9 3 6 foot
    CC_Base_{{}}_ToeBaseShareBone 10 -10 1
    CC_Base_{{}}_ToeBase 10 -10 1 toe
     CC_Base_{{}}_BigToe1 8 -13 1
     CC_Base_{{}}_PinkyToe1 13 -11 1
 CC_Base_Waist 0 -1 106 spine.1 > CC_Base_Spine01 0 -2 111 spine.2 > CC_Base_Spine02 0 -1 124 spine.3
  CC_Base_{{}}_RibsTwist 9 -9 128 > CC_Base_{{}}_Breast 9 -11 128
  CC_Base_NeckTwist01 0 4 150 neck.1 > CC_Base_NeckTwist02 0 3 154 neck.2 > CC_Base_Head 0 2 158 head
   CC_Base_FacialBone 0 2 158
    CC_Base_{{}}_Eye 3 -6 165
    CC_Base_JawRoot 0 0 160 > CC_Base_Tongue01 0 -3 158
  CC_Base_{{}}_Clavicle 5 3 143 clavicle > CC_Base_{{}}_Upperarm 17 4 142 upper_arm
   CC_Base_{{}}_UpperarmTwist01 17 4 142 > CC_Base_{{}}_UpperarmTwist02 31 4 142
   CC_Base_{{}}_Forearm 45 4 142 forearm
    CC_Base_{{}}_ElbowShareBone 45 4 142
    CC_Base_{{}}_ForearmTwist01 45 4 142 > CC_Base_{{}}_ForearmTwist02 57 3 142
    CC_Base_{{}}_Hand 70 2 142 hand
{hand(5, "CC_Base_{}_FINGER#", words=SHORT)}
"""

VALVE = f"""
@Pelvis 0 0 97 hips
 @{{}}_Thigh 10 0 97 thigh > @{{}}_Calf 10 -1 52 shin > @{{}}_Foot 10 2 10 foot > @{{}}_Toe0 10 -12 1 toe
 @Spine 0 6 105 spine.1 > @Spine1 0 6 114 spine.2 > @Spine2 0 7 123 spine.3 > @Spine4 0 6 139 spine.4
  @Neck1 0 5 149 neck.1 > @Head1 0 1 158 head
  @{{}}_Clavicle 4 3 145 clavicle > @{{}}_UpperArm 18 3 142 upper_arm > @{{}}_Forearm 45 3 142 forearm
   @{{}}_Ulna 58 3 142
   @{{}}_Wrist 70 2 142
   @{{}}_Hand 70 2 142 hand
{hand(4, "@{}_FingerFINGER#", words="01234", first=0)}
""".replace("@", "ValveBiped.Bip01_")

MMD = f"""
全ての親 0 0 0 root
 {{}}足IK親 9 2 0 > {{}}足ＩＫ 9 2 9 > {{}}つま先ＩＫ 9 -11 1
 センター 0 0 65 > グルーブ 0 0 66 > 腰 0 2 98 hips
  下半身 0 0 105 > 腰キャンセル{{}} 9 0 92 > {{}}足 9 0 92 thigh > {{}}ひざ 9 -1 52 shin
   {{}}足首 9 2 9 foot > {{}}つま先 9 -11 1 toe
  上半身 0 0 105 spine.1 > 上半身2 0 0 118 spine.2
   首 0 2 146 neck.1 > 頭 0 1 153 head
    {{}}目 3 -5 160
   {{}}肩P 3 2 143 > {{}}肩 3 2 143 clavicle > {{}}肩C 14 2 142 > {{}}腕 14 2 142 upper_arm
    {{}}腕捩 29 2 142 > {{}}ひじ 39 2 142 forearm > {{}}手捩 52 2 142 > {{}}手首 61 2 142 hand
{hand(5, "{}FINGER#", (61, 2, 142), ("親指", "人指", "中指", "薬指", "小指"))}
"""

WINGED = f"""
Hips 0 0 99 hips
{strand(1, "Tail", (0, 9, 96), (0, 14, -7), 6, "tail")}
 Thigh.{{}} 9 0 93 thigh > Shin.{{}} 9 -2 52 shin > Foot.{{}} 9 2 9 foot > Toe.{{}} 9 -11 1 toe
 Spine 0 1 109 spine.1 > Chest 0 2 128 spine.2
  WingArm.{{}} 7 12 138 > WingForearm.{{}} 45 30 165 > WingHand.{{}} 95 38 180 > WingTip.{{}} 150 42 160
  Neck 0 3 149 neck.1 > Head 0 1 159 head
   Ear.{{}} 7 1 168 > Ear2.{{}} 10 1 178
  Shoulder.{{}} 6 3 143 clavicle > Arm.{{}} 18 3 142 upper_arm > Forearm.{{}} 44 3 142 forearm
   Hand.{{}} 70 2 142 hand
{hand(4, "FINGER#.{}", words=CAPITALS)}
"""

MAKEHUMAN = """
root 0 6 96 hips
 pelvis.{} 0 6 96 > upperleg01.{} 10 0 94 thigh > upperleg02.{} 11 0 85 > lowerleg01.{} 14 -2 51 shin
  lowerleg02.{} 16 -1 30 > foot.{} 19 0 8 foot > toe1-1.{} 19 -13 2 toe
 spine05 0 6 96 spine.1 > spine04 0 0 103 spine.2 > spine03 0 2 111 spine.3 > spine02 0 2 119 spine.4
  spine01 0 4 134 spine.5
   neck01 0 0 151 neck.1 > neck02 0 -1 155 neck.2 > head 0 -2 160 head
   clavicle.{} 2 -2 143 clavicle > shoulder01.{} 10 -1 146 > upperarm01.{} 18 -1 142 upper_arm
    upperarm02.{} 23 -1 137 > lowerarm01.{} 35 -1 123 forearm > lowerarm02.{} 41 -10 116
     wrist.{} 47 -19 109 hand
"""

ADVANCED_SKELETON = """
Root_M 0 0 98 hips
 Hip_{} 9 0 95 thigh > HipPart1_{} 9 -0.5 81 > HipPart2_{} 9 -1 67 > Knee_{} 9 -1.5 53 shin
  Ankle_{} 9 2 9 foot > Toes_{} 9 -11 2 toe > ToesEnd_{} 9 -18 1
 Spine1_M 0 0 114 spine.1 > Chest_M 0 1 132 spine.2
  Neck_M 0 3 150 neck.1 > Head_M 0 1 160 head > HeadEnd_M 0 1 180
  Scapula_{} 4 2 143 clavicle > Shoulder_{} 16 3 142 upper_arm > ShoulderPart1_{} 25 3.3 142
   ShoulderPart2_{} 34 3.7 142 > Elbow_{} 43 4 142 forearm > ElbowPart1_{} 52 3.3 142
    ElbowPart2_{} 61 2.7 142 > Wrist_{} 70 2 142 hand
"""

ONE_BONE_LIMBS = """
Body 0 0 75 0 0 150 hips
 Head 0 0 150 0 0 200 head
 Arm.{} 37 0 138 37 0 75 upper_arm
 Leg.{} 12 0 75 12 0 0 thigh
"""

NO_HANDS_OR_FEET = """
hips 0 0 95 hips
 thigh.{} 10 0 90 thigh > shin.{} 10 -2 47 10 0 0 shin
 chest 0 0 115 spine.1
  head 0 0 152 head
  upper_arm.{} 20 0 142 upper_arm > forearm.{} 45 2 125 70 0 108 forearm
"""

HORSE = f"""
root 0 0 0 root > pelvis 0 55 140 hips
{strand(1, "tail", (0, 78, 140), (0, 10, -12), 5, "tail")}
 hind_a_{{}} 17 60 125 thigh > hind_b_{{}} 19 45 90 shin > hind_c_{{}} 17 72 55 foot
  hind_d_{{}} 17 70 17 toe > hind_e_{{}} 17 65 6
 spine1 0 25 140 spine.1 > spine2 0 -10 137 spine.2 > spine3 0 -42 138 spine.3
  neck1 0 -65 140 neck.1 > neck2 0 -85 160 neck.2 > head 0 -105 185 head
   ear_{{}} 7 -105 197
   jaw 0 -112 172
  scapula_{{}} 12 -50 140 clavicle > fore_a_{{}} 18 -70 112 upper_arm > fore_b_{{}} 17 -52 85 forearm
   fore_c_{{}} 15 -54 47 hand > fore_d_{{}} 15 -54 17 > fore_e_{{}} 15 -59 6
"""

# Conventions that differ only in their words: hips, spine, neck, head; then arm and leg.
PLAIN = {
    "smpl": ("pelvis", "spine1 spine2 spine3", "neck", "head", "{}_collar {}_shoulder {}_elbow {}_wrist {}_hand", "{}_hip {}_knee {}_ankle {}_foot", ("left", "right")),
    "smpl_fbx": ("m_avg_Pelvis", "m_avg_Spine1 m_avg_Spine2", "m_avg_Neck", "m_avg_Head", "m_avg_{}_Collar m_avg_{}_Shoulder m_avg_{}_Elbow m_avg_{}_Wrist m_avg_{}_Hand", "m_avg_{}_Hip m_avg_{}_Knee m_avg_{}_Ankle m_avg_{}_Foot", LR),
    "lafan": ("Hips", "Spine Spine1 Spine2", "Neck", "Head", "{}Shoulder {}Arm {}ForeArm {}Hand", "{}UpLeg {}Leg {}Foot {}Toe", ("Left", "Right")),
    "100style": ("Hips", "Chest Chest2 Chest3 Chest4", "Neck", "Head", "{}Collar {}Shoulder {}Elbow {}Wrist", "{}Hip {}Knee {}Ankle {}Toe", ("Left", "Right")),
    "bandai_namco": ("Hips", "Spine Chest", "Neck", "Head", "Shoulder_{} UpperArm_{} LowerArm_{} Hand_{}", "UpperLeg_{} LowerLeg_{} Foot_{} Toes_{}", LR),
    "xsens": ("Pelvis", "L5 L3 T12 T8", "Neck", "Head", "{}Shoulder {}UpperArm {}ForeArm {}Hand", "{}UpperLeg {}LowerLeg {}Foot {}Toe", ("Left", "Right")),
    "kinect": ("SpineBase", "SpineMid SpineShoulder", "Neck", "Head", "- Shoulder{} Elbow{} Wrist{} Hand{}", "Hip{} Knee{} Ankle{} Foot{}", ("Left", "Right")),
    "acclaim": ("root", "lowerback upperback thorax", "lowerneck upperneck", "head", "{}clavicle {}humerus {}radius {}wrist {}hand", "{}femur {}tibia {}foot {}toes", lr),
    "mocopi": ("root", "torso_1 torso_2 torso_3 torso_4 torso_5 torso_6 torso_7", "neck_1 neck_2", "head", "{}_shoulder {}_up_arm {}_low_arm {}_hand", "{}_up_leg {}_low_leg {}_foot {}_toes", lr),
    "second_life": ("mPelvis", "mTorso mChest", "mNeck", "mHead", "mCollar{} mShoulder{} mElbow{} mWrist{}", "mHip{} mKnee{} mAnkle{} mFoot{}", ("Left", "Right")),
    "shouting": ("HIPS", "SPINE SPINE1", "NECK", "HEAD", "{}SHOULDER {}ARM {}FOREARM {}HAND", "{}UPLEG {}LEG {}FOOT {}TOEBASE", ("LEFT", "RIGHT")),
    "german": ("Becken", "Rücken Brust", "Hals", "Kopf", "Schulter_{} Oberarm_{} Unterarm_{} Hand_{}", "Oberschenkel_{} Unterschenkel_{} Fuß_{} Zehen_{}", ("links", "rechts")),
    "french": ("bassin", "colonne torse", "cou", "tête", "épaule~{} bras~{} avant-bras~{} main~{}", "cuisse~{} jambe~{} pied~{} orteils~{}", ("gauche", "droite")),
    "russian": ("Таз", "Спина Грудь", "Шея", "Голова", "Ключица.{} Плечо.{} Предплечье.{} Кисть.{}", "Бедро.{} Голень.{} Стопа.{} Носок.{}", ("Л", "П")),
    "no_neck_or_toes": ("hips", "spine", "", "head", "- upper_arm.{} forearm.{} hand.{}", "thigh.{} shin.{} foot.{}", LR),
}  # fmt: skip


def plain(hips, spine, neck, head, arm, leg, sides):
    def line(names, items):
        return " > ".join(
            f"{n} {i}" for n, i in zip(names.split(), items, strict=False) if n != "-"
        )

    backs, necks = len(spine.split()), len(neck.split())
    back = [f"0 1 {100 + 34 * n / backs} spine.{n}" for n in range(1, backs + 1)]
    top = [f"0 2 {148 + 9 * n / necks} neck.{n + 1}" for n in range(necks)] + ["0 0 157 head"]
    arms = [
        "7 2 143 clavicle",
        "18 2 142 upper_arm",
        "45 3 142 forearm",
        "70 2 142 hand",
        "78 2 142",
    ]
    legs = ["9 0 92 thigh", "10 -1 52 shin", "9 2 9 foot", "11 -10 2 toe"]
    rows = [f"{hips} 0 0 99 hips", " " + line(leg, legs), " " + line(spine, back)]
    rows += ["  " + line(f"{neck} {head}", top), "  " + line(arm, arms)]
    return outline("\n".join(rows), sides)


CONVENTIONS = {
    "mixamo": outline(MIXAMO.replace("@", "mixamorig7:")),
    "prefixed": outline(MIXAMO.replace("@", "Top_Hat_")),
    "genesis": outline(GENESIS, lr),
    "unreal": outline(UNREAL, lr),
    "vroid": outline(VROID, LR),
    "character_creator": outline(CHARACTER_CREATOR, LR),
    "valve": outline(VALVE, LR),
    "mmd": outline(MMD, ("左", "右")),
    "winged": outline(WINGED, LR),
    "makehuman": outline(MAKEHUMAN, LR),
    "advanced_skeleton": outline(ADVANCED_SKELETON, LR),
    "one_bone_limbs": outline(ONE_BONE_LIMBS, LR),
    "no_hands_or_feet": outline(NO_HANDS_OR_FEET, LR),
    "horse": outline(HORSE, lr),
    **{name: plain(*words) for name, words in PLAIN.items()},
}

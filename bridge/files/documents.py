"""A glTF or FBX file that is changed in memory and written again, behind one set of methods."""

from collections.abc import Collection
from pathlib import Path

from .fbx import nodes as fbx_nodes
from .fbx import pruning as fbx_pruning
from .fbx import scene, takes
from .fbx.records import read_fbx, write_fbx
from .fbx.textures import repoint_textures
from .formats import family_of
from .gltf import animations
from .gltf import nodes as gltf_nodes
from .gltf import pruning as gltf_pruning
from .gltf.document import read_gltf, write_glb
from .node_tree import Animation


class GltfDocument:
    kind, suffix = "glTF", ".glb"

    def __init__(self, path: Path) -> None:
        self.path, self.content = path, read_gltf(path)
        self.tree = gltf_nodes.node_tree(self.content)
        self.warnings = self.content.warnings

    def animation_names(self) -> list[str]:
        return animations.animation_names(self.content)

    def keep_animations(self, kept: Collection[int]) -> None:
        gltf_pruning.keep_animations(self.content, kept)

    def add_animation(self, animation: Animation) -> None:
        animations.add_animation(self.content, animation)

    def shape_names(self, node: int) -> Collection[str]:
        return animations.shape_values(self.content, node)

    def drop_meshes(self) -> None:
        gltf_pruning.drop_meshes(self.content)

    def mark_nodes(self) -> None:
        gltf_nodes.mark_nodes(self.content)

    def rename(self, names: dict[str, str]) -> None:
        for kind in ("nodes", "meshes", "skins", "cameras", "scenes"):
            for each in self.content.json.get(kind, []):
                if each.get("name") in names:
                    each["name"] = names[each["name"]]

    def write(self, path: Path, folder: Path) -> None:
        write_glb(self.content, path)


class FbxDocument:
    kind, suffix = "FBX", ".fbx"

    def __init__(self, path: Path) -> None:
        self.path, self.content = path, read_fbx(path)
        self.tree = fbx_nodes.node_tree(self.content)
        self.nodes = fbx_nodes.read_nodes(self.content)
        self.warnings: list[str] = []

    def animation_names(self) -> list[str]:
        return takes.take_names(self.content)

    def keep_animations(self, kept: Collection[int]) -> None:
        fbx_pruning.keep_takes(self.content, kept)

    def add_animation(self, animation: Animation) -> None:
        takes.add_take(self.content, self.nodes, animation)

    def shape_names(self, node: int) -> Collection[str]:
        return takes.shape_channels(self.content, self.nodes[node])

    def drop_meshes(self) -> None:
        fbx_pruning.drop_meshes(self.content)

    def mark_nodes(self) -> None:
        fbx_nodes.mark_nodes(self.content)

    def rename(self, names: dict[str, str]) -> None:
        for each in self.content.root.ensure("Objects").children:
            if scene.name_of(each) in names:
                scene.rename(each, names[scene.name_of(each)])

    def write(self, path: Path, folder: Path) -> None:
        """folder: where the file is to lie in the end."""
        repoint_textures(self.content, self.path.parent, folder)
        scene.recount(self.content)
        write_fbx(self.content, path)


Document = GltfDocument | FbxDocument


def open_document(path: Path) -> Document:
    return FbxDocument(path) if family_of(path) == "FBX" else GltfDocument(path)

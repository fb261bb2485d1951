// Reads glTF files with the Khronos validator and three.js, and prints what they find as JSON.
// node read_gltf.mjs PACKAGE_FOLDER CHARACTER CLIP_FILE RATE
// Every clip of CLIP_FILE is played on CHARACTER, bound by name as a game would bind it.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const [packages, characterFile, clipFile, rate] = process.argv.slice(2);
const load = (file) => import(pathToFileURL(join(packages, "node_modules", file)));
const validator = createRequire(join(packages, "here.js"))("gltf-validator");
const THREE = await load("three/build/three.module.js");
const { GLTFLoader } = await load("three/examples/jsm/loaders/GLTFLoader.js");
const isVrma = clipFile.endsWith(".vrma");
const vrm = isVrma && (await load("@pixiv/three-vrm/lib/three-vrm.module.js"));
const vrma = isVrma && (await load("@pixiv/three-vrm-animation/lib/three-vrm-animation.module.js"));
globalThis.self = globalThis;
console.log = console.warn = console.error;

function parse(file) {
  const loader = new GLTFLoader();
  loader.register(() => ({ name: "no images", loadTexture: async () => new THREE.Texture() }));
  if (isVrma) {
    loader.register((parser) => new vrm.VRMLoaderPlugin(parser));
    loader.register((parser) => new vrma.VRMAnimationLoaderPlugin(parser));
  }
  return loader.parseAsync(new Uint8Array(readFileSync(file)).buffer, "");
}

async function play(index) {
  const character = await parse(characterFile);
  const model = character.userData.vrm;
  const clip = isVrma
    ? vrma.createVRMAnimationClip(clips.userData.vrmAnimations[index], model)
    : clips.animations[index];
  const mixer = new THREE.AnimationMixer(character.scene);
  const action = mixer.clipAction(clip).setLoop(THREE.LoopOnce).play();
  action.clampWhenFinished = true;
  const nodes = {}, shapes = {};
  for (let frame = 0; frame <= Math.round(clip.duration * rate); frame++) {
    mixer.update(frame ? 1 / rate : 0);
    model?.humanoid.update();
    character.scene.updateMatrixWorld(true);
    const seen = new Set();
    for (const bonesOnly of [true, false]) {
      character.scene.traverse((node) => {
        const name = node.userData.name;
        if (!name || seen.has(name) || (bonesOnly && !node.isBone)) return;
        seen.add(name);
        (nodes[name] ??= []).push(node.matrixWorld.toArray());
      });
    }
    character.scene.traverse((node) => {
      for (const [name, place] of Object.entries(node.morphTargetDictionary ?? {}))
        (shapes[name] ??= [])[frame] = node.morphTargetInfluences[place];
    });
  }
  return [clips.animations[index].name, { nodes, shapes }];
}

async function errorsIn(file) {
  const report = await validator.validateBytes(new Uint8Array(readFileSync(file)), { maxIssues: 0 });
  return report.issues.messages.filter((each) => each.severity === 0).map((each) => each.code);
}

const clips = await parse(clipFile);
const played = Object.fromEntries(await Promise.all(clips.animations.map((_, index) => play(index))));
const errors = await errorsIn(clipFile);
const earlierErrors = characterFile === clipFile ? [] : await errorsIn(characterFile);
process.stdout.write(JSON.stringify({ played, errors, earlierErrors }));

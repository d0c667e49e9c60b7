// What `duorec show` calls. Both sides speak JSON.

import { sceneOf } from "./panels.js";
import { storyOf } from "./story.js";
import { asText } from "./terminal.js";

export function show(request) {
  const { family, run, view, form } = JSON.parse(request);
  const story = storyOf(family, run, view);
  const forms = {
    text: () => asText(story),
    scene: () => sceneOf(story),
    svg: () => sceneOf(story).svg(story.title, run.colours),
  };
  return JSON.stringify({ words: story.words, drawing: forms[form]() });
}

import { notFound, Refusal } from "../model/errors";
import type { Source } from "../model/source";
import type { Stored } from "../store/items";
import type { Management } from "./management";

export async function getSource({ store }: Management, id: string): Promise<Stored<Source>> {
  const stored = await store.definitions.source(id);
  if (!stored || stored.value.deleting) throw notFound("event source", id);
  return stored;
}

/** Pulumi cannot see a change that is made behind its back. */
export function assertUndeclared({ id, owner }: Source): void {
  if (!owner) return;
  const cause = `The source "${id}" and its events are declared by the Pulumi resource "${owner.resource}" in ${owner.stack}.`;
  throw new Refusal("conflict", `${cause} Change them there, and run pulumi up.`);
}

/** Records name only where they come from, so that can belong to just one source. */
export async function assertOriginFree({ store }: Management, { id, origin, owner }: Source): Promise<void> {
  const holder = origin && (await store.definitions.sourceIdOf(origin));
  if (!holder || holder === id) return;
  const toRename = owner ? " To change a source's id, remove it in one pulumi up and declare it in the next." : "";
  throw new Refusal(
    "conflict",
    `The source "${holder}" already watches ${origin}. Add events to it, or delete it first.${toRename}`,
  );
}

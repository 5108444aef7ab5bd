import { invalid } from "./errors";

/**
 * An HTTP API decodes a path, cuts it at the first `?`, and decodes it again. So it hands over `kim?2` as `kim` and
 * `k%69m` as `kim`, however well the caller encoded them. It may refuse a path with `50%`, but that leads to no other id.
 */
export const fitsInAPath = (id: string): boolean => !/\?|%[\da-f]{2}/i.test(id);

export const UNFIT_FOR_A_PATH =
  'It holds "?" or an escape such as "%41", which API Gateway does not carry in a path, so its URL could lead to another id. Use other characters.';

/** Only for an id that is not stored yet. One that is stored keeps working. */
export function assertFitsInAPath(field: string, id: string): void {
  if (!fitsInAPath(id)) throw invalid(field, UNFIT_FOR_A_PATH);
}

/** The id that a request for this one seems to name, once it has come through an HTTP API. */
export function afterHttpApi(id: string): string {
  const cut = id.replace(/\?.*/s, "").replace(/\/$/, "");
  try {
    return decodeURIComponent(cut);
  } catch {
    return cut;
  }
}

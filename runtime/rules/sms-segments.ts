const GSM_BASIC = /^[\n\r -_a-z£¥èéùìòÇØøÅåΔΦΓΛΩΠΨΣΘΞÆæßÉ¤¡ÄÖÑÜ§¿äöñüà]$/;
/** Each of these takes an escape as well. */
const GSM_EXTENDED = /^[\f^{}\\[~\]|€]$/;

export const MOST_GSM_CHARACTERS = 1530;
export const MOST_OTHER_CHARACTERS = 630;

/** The places that each character fills, and their sum. One character outside GSM-7 makes all of a text UCS-2. */
function measure(text: string): { isGsm: boolean; sizes: number[]; total: number } {
  const characters = [...text];
  const isGsm = characters.every((character) => GSM_BASIC.test(character) || GSM_EXTENDED.test(character));
  const sizes = characters.map((character) => (isGsm && GSM_EXTENDED.test(character) ? 2 : character.length));
  return { isGsm, sizes, total: sizes.reduce((sum, size) => sum + size, 0) };
}

/** Whether AWS would send it. */
export function fitsOneText(text: string): boolean {
  const { isGsm, total } = measure(text);
  return total <= (isGsm ? MOST_GSM_CHARACTERS : MOST_OTHER_CHARACTERS);
}

/** How many messages a carrier bills for a text. */
export function smsSegments(text: string): number {
  const { isGsm, sizes, total } = measure(text);
  const [alone, joined] = isGsm ? [160, 153] : [70, 67];
  if (total <= alone) return 1;

  // A character is never split between segments.
  let segments = 1;
  let used = 0;
  for (const size of sizes) {
    if (used + size > joined) [segments, used] = [segments + 1, 0];
    used += size;
  }
  return segments;
}

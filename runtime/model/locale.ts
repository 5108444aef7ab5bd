import * as z from "zod";

/** BCP 47 allows longer tags, and languages such as "french" that no one has. */
const LIKELY_TAG = /^(?=.{2,35}$)[a-z]{2,3}(?:-|$)/i;

/** The one spelling of a language tag, such as "fr-BE" for "fr_be". Undefined if it is none. */
export function canonicalLocale(text: string): string | undefined {
  const tag = text.trim().replaceAll("_", "-");
  try {
    return LIKELY_TAG.test(tag) ? Intl.getCanonicalLocales(tag)[0] : undefined;
  } catch {
    return undefined;
  }
}

export const NOT_A_LOCALE = 'It is not a language tag. Give one such as "fr" or "fr-BE".';

export const Locale = z
  .string()
  .overwrite((text) => canonicalLocale(text) ?? text)
  .refine((text) => canonicalLocale(text) !== undefined, NOT_A_LOCALE);

interface Field {
  required: boolean;
  /** Its JSON types, and for an enumeration each value as `=value`. Empty if anything goes. */
  forms: string[];
}

/** Each route, parameter and field of an OpenAPI document, by a name such as `POST /messages request.principal`. */
export function fieldsOf(document): Map<string, Field> {
  const fields = new Map<string, Field>();
  const resolve = (it) =>
    it.$ref
      ?.split("/")
      .slice(1)
      .reduce((parent, key) => parent[key], document) ?? it;

  /** The plain schemas that `schema` allows. One that refers to itself is followed once. */
  function choicesOf(schema, above: string[]) {
    if (above.includes(schema.$ref)) return [];
    if (schema.$ref) return choicesOf(resolve(schema), [...above, schema.$ref]);
    const options = schema.anyOf ?? schema.oneOf;
    if (options) return options.flatMap((option) => choicesOf(option, above));
    if (!schema.allOf) return [{ ...schema, above }];
    const parts = schema.allOf.flatMap((part) => choicesOf(part, above));
    const properties = Object.assign({}, ...parts.map((part) => part.properties));
    return [{ ...Object.assign({}, ...parts), properties, required: parts.flatMap((part) => part.required ?? []) }];
  }

  function add(name: string, choices, required: boolean) {
    const forms = choices.flatMap((it) => {
      const values = it.enum ?? ("const" in it ? [it.const] : undefined);
      return values?.map((value) => `=${JSON.stringify(value)}`) ?? it.type ?? [];
    });
    fields.set(name, { required, forms });
    const below = (pick) =>
      choices.flatMap((it) => (typeof pick(it) === "object" ? choicesOf(pick(it), it.above) : []));
    const objects = choices.filter((it) => it.properties);
    for (const key of new Set<string>(objects.flatMap((it) => Object.keys(it.properties)))) {
      const isRequired = objects.every((it) => it.required?.includes(key));
      add(
        `${name}.${key}`,
        below((it) => it.properties?.[key]),
        isRequired,
      );
    }
    for (const [suffix, key] of [
      [".[]", "items"],
      [".*", "additionalProperties"],
    ]) {
      const inner = below((it) => it[key]);
      if (inner.length > 0) add(name + suffix, inner, false);
    }
  }

  function addBody(name: string, body) {
    const schemas = Object.values<{ schema?: object }>(body?.content ?? {}).flatMap(({ schema }) => schema ?? []);
    add(
      name,
      schemas.flatMap((schema) => choicesOf(schema, [])),
      body?.required === true,
    );
  }

  for (const [path, operations] of Object.entries(document.paths)) {
    for (const [method, { parameters = [], requestBody, responses }] of Object.entries(operations)) {
      // What a path's parameter is called makes no difference to a caller.
      const route = `${method.toUpperCase()} ${path.replace(/\{\w+\}/g, "{}")}`;
      fields.set(route, { required: false, forms: [] });
      addBody(`${route} request`, requestBody);
      for (const { name, in: place, schema, required = false } of parameters.map(resolve)) {
        if (place !== "path") add(`${route} request.${place}:${name}`, choicesOf(schema, []), required);
      }
      for (const [status, answer] of Object.entries(responses)) addBody(`${route} ${status}`, resolve(answer));
    }
  }
  return fields;
}

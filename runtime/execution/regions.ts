/** Gives the client for the Region of a resource. A client of any other Region is refused, or finds nothing. */
export type ClientFor<Client> = (arn: string) => Client;

/** `connect` is called once for each Region. It gets undefined for a bare name, which means the function's own. */
export function clientPerRegion<Client>(connect: (region: string | undefined) => Client): ClientFor<Client> {
  const clients = new Map<string | undefined, Client>();
  return (arn) => {
    const region = /^arn:[^:]+:[^:]+:([^:]+):/.exec(arn)?.[1];
    const client = clients.get(region) ?? connect(region);
    clients.set(region, client);
    return client;
  };
}

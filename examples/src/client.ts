// An Apollo Client for grantgraph: persisted queries over HTTP, and subscriptions over a websocket.

import { createHash } from "node:crypto";

import { ApolloClient, ApolloLink, HttpLink, InMemoryCache } from "@apollo/client";
import { PersistedQueryLink } from "@apollo/client/link/persisted-queries";
import { GraphQLWsLink } from "@apollo/client/link/subscriptions";
import { createClient } from "graphql-ws";
import WebSocket from "ws";

export function connect(origin: string, token: string): ApolloClient {
  const uri = new URL("/graphql", origin).href;
  const headers = { authorization: `Bearer ${token}` };
  const persisted = new PersistedQueryLink({
    sha256: (query) => createHash("sha256").update(query).digest("hex"),
    useGETForHashedQueries: true,
  });
  const socket = createClient({ url: uri.replace(/^http/, "ws"), connectionParams: headers, webSocketImpl: WebSocket });
  return new ApolloClient({
    link: ApolloLink.split(
      (operation) => operation.operationType === "subscription",
      new GraphQLWsLink(socket),
      persisted.concat(new HttpLink({ uri, headers })),
    ),
    cache: new InMemoryCache(),
  });
}

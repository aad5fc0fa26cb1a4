from bpnc.net.graph import Net


def draw(name: str, net: Net) -> str:
    raise NotImplementedError

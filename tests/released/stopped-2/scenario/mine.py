class Rising:
    def bid(self, outlook):
        rise = outlook.memory["rise"] = outlook.memory.get("rise", 0) + 1
        return {"sell": [(period, price + rise, mw) for period, price, mw in outlook.sell]}
